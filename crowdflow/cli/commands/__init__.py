"""One file a command. Each has a function of the file's name, and an EXAMPLE."""
