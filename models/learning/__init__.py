"""One asset's whole model: how it learns, and what it says about tomorrow."""
