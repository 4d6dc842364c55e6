"""From a table of timed values to checked records, oldest first, in bounded memory."""
