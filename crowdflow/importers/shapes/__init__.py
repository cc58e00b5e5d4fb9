"""From a table of any shape to one task, worker and label an answer."""
