"""Read the store into the models' own types: histories, models and a day's fleet."""
