"""A local market, after Costa and Lemos: one supplier and its buyers agree on a price."""
