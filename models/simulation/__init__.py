"""Simulated assets, weather and prices. No asset here is built like the models that learn it."""
