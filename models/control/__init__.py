"""From a purchase to the prices that make the fleet use it."""
