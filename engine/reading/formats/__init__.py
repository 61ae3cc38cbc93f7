"""One reader for each format of file or kind of Python object."""
