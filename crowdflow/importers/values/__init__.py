"""What a cell means: labels, ids, lists and times."""
