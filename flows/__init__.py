"""The daily business, as Prefect flows."""
