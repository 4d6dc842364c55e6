"""The mathematics: arrays in, arrays out, with no clock, settings or outside service."""
