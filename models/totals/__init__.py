"""The forecast of a fleet's total, and how the assets' means are made to add up to it."""
