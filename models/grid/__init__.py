"""Prices for the grid's problems: mixed, tailored to each asset, and kept within feeder limits."""
