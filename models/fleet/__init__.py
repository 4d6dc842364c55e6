"""The fleet on one delivery day, and how it would answer prices."""
