"""The price signals that make a fleet use what was bought."""
