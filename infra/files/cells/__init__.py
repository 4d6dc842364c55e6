"""What one cell or column name means: numbers, times, ids, units and roles."""
