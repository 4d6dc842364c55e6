"""A simulated fleet, run through the real topics, stream and flows."""
