"""One module for each source, which turns its files into tables in flexcast's own columns."""
