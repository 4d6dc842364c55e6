"""Savings and imbalance of simulated fleets on real Danish prices."""
