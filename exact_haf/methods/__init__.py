"""One algorithm a file, each a `Scheme`."""
