"""From bytes to a table of text: archives, encodings, CSV, workbooks, Parquet, JSON and XML."""
