"""The daily business as plain functions, which know nothing of Prefect and read no clock."""
