"""Simulated assets, weather and prices. No asset here is built like the models that learn it.

Unless a source is named, each size, share and rate here is a choice of something plausible for
Denmark, and is fitted to no data.
"""
