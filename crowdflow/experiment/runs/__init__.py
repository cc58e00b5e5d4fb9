"""One run: what it is made from, its log, and its outcome."""
