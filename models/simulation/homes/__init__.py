"""Homes, with the controllers that people run for their cars, heating and batteries."""
