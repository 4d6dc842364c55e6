"""The stream's Beam transforms. Start with `graph`, then read the steps in the order it names."""
