"""The total cost of simulated fleets on real Danish prices, against the status quo."""
