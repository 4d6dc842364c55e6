"""One module per schema version, named for its four-digit number."""
