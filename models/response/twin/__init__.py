"""Twins: small controllers, fitted so that their answer to the prices sent matches the meter.

A regression blurs what a real controller does sharply: it fills a store to the brim in the very
cheapest hours, or switches when a price passes a threshold. A twin of the right kind does the same.
"""
