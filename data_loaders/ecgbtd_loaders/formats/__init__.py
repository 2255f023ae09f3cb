"""One module for each format. Each has `read(path)`, which returns a `Source`."""
