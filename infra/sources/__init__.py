"""Prices and weather, fetched from public web services."""
