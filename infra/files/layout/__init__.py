"""What the columns of a table mean: its times, values, units, channels and statuses."""
