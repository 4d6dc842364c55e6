"""The operator's page: the data behind it, its server, and its one-file reports."""
