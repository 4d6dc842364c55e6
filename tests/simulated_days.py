"""Simulated assets run through days that all have the same prices."""

from datetime import UTC, datetime, timedelta

import numpy as np

from flexcast.models.simulation.fleets import FleetFactory

START = datetime(2024, 1, 8, tzinfo=UTC)
HOUR = timedelta(hours=1)
FLAT = np.full(24, 80.0)
WAVE = np.repeat([60.0, 30.0, 110.0, 70.0, 50.0, 140.0, 90.0, 70.0], 3)


def run(assets, daily_prices, days=6, minutes=60):
    """kWh by asset and period."""
    day = np.repeat(daily_prices, 60 // minutes)
    prices, period = np.tile(day, days + 1), timedelta(minutes=minutes)
    steps = range(days * len(day))
    return np.array(
        [[a.step(START + t * period, prices[t : t + len(day)]) for t in steps] for a in assets]
    )


def alone(design, minutes=60, **surroundings):
    """A fleet of one, whose clock is UTC."""
    return FleetFactory(design)(timedelta(minutes=minutes), timezone="UTC", **surroundings)
