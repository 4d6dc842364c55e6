"""How an asset's use answers a price."""
