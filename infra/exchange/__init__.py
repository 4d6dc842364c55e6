"""Bids and signals in the forms that the market and the devices take."""
