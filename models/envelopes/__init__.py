"""How much an asset can promise, and for how long, after Scharnhorst and others."""
