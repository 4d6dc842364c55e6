"""Made-up weather and prices with the character of Denmark's, for runs without any data.

Each series is a function of time and a seed, so any two spans agree where they overlap.
"""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar

HOURS_PER_YEAR = 8765.82
WAVES = 48
LATITUDE, LONGITUDE = 56.2, 9.5
"""The middle of Jutland, in degrees."""


def temperature_c(hours: Floats, seed: int = 0) -> Floats:
    """Outdoor temperature at times given in hours since 1970."""
    summer = _summer(hours, peak_day=205)
    afternoon = np.cos(2 * np.pi * (hours - 13.5) / 24)
    fronts = _waves(hours, (seed, 0), shortest_hours=30, longest_hours=500)
    return 9 + 8 * summer + (2.2 + 1.3 * summer) * afternoon + 2.6 * fronts


def period_temperature_c(calendar: MarketCalendar, periods: range, seed: int = 0) -> Floats:
    """Outdoor temperature at the start of each period."""
    return temperature_c(_hours(calendar, periods), seed)


def irradiance_w_per_m2(hours: Floats, seed: int = 0) -> Floats:
    """A forecast of the sunshine on level ground, at times given in hours since 1970."""
    declination = np.radians(23.44) * _summer(hours, peak_day=172)
    hour_angle, latitude = np.radians(15 * (hours % 24 - 12) + LONGITUDE), np.radians(LATITUDE)
    height = np.sin(latitude) * np.sin(declination)
    height += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    return 1000 * np.maximum(height, 0) ** 1.15 * (0.62 + 0.38 * _clearness(hours, seed))


def period_irradiance_w_per_m2(calendar: MarketCalendar, periods: range, seed: int = 0) -> Floats:
    """The sunshine forecast for the middle of each period."""
    return irradiance_w_per_m2(_hours(calendar, periods) + calendar.period_hours / 2, seed)


def unforeseen_sun(hours: Floats, seed: int = 0) -> Floats:
    """The sunshine that comes over that which was forecast. A whole region shares it."""
    return 1 + 0.3 * np.tanh(_waves(hours, (seed, 5), shortest_hours=3, longest_hours=48))


def spot_per_mwh(calendar: MarketCalendar, periods: range, seed: int = 0) -> Floats:
    """Day-ahead prices: two daily peaks, lowered by wind and sun, and at times below zero."""
    hours, local = _hours(calendar, periods), calendar.local(periods)
    clock = (local.slot + 0.5) * calendar.period_hours
    working = (local.weekday < 5) & ~local.holiday
    summer = _summer(hours, peak_day=172)
    wind = _waves(hours, (seed, 1), shortest_hours=30, longest_hours=300)
    clear_sky = 1 + 0.45 * _clearness(hours, seed)
    peaks = 32 * bump(clock, 8, 1.7) * working + 46 * bump(clock, 19.2 + 1.3 * summer, 2.0)
    demand = peaks + 16 * working * bump(clock, 13, 5) - 9 * bump(clock, 3.5, 2)
    sun = 30 * (1 + summer) * clear_sky * bump(clock, 13.4, 2.6)
    cold = -0.7 * (temperature_c(hours, seed) - 9)
    jitter = 4 * _waves(hours, (seed, 3), shortest_hours=1.5, longest_hours=12)
    price = 70 - 24 * wind + demand * np.exp(-0.35 * wind) - sun + cold + jitter
    # Producers switch off rather than pay, so prices go only a little below zero.
    return np.where(price < 0, price / 4, price).round(2)


def imbalance_per_mwh(calendar: MarketCalendar, periods: range, seed: int = 0) -> Floats:
    """Single imbalance prices: spot while the system is balanced, with a longer tail upwards."""
    shortage = _waves(_hours(calendar, periods), (seed, 4), shortest_hours=2, longest_hours=40)
    short, long = np.maximum(shortage - 0.4, 0), np.maximum(-shortage - 0.4, 0)
    return np.round(spot_per_mwh(calendar, periods, seed) + 45 * short * (1 + short) - 50 * long, 2)


def bump(clock_hours: Floats, centre_hour: Floats | float, width_hours: float) -> Floats:
    """A bell of height 1 around a time of day, which wraps at midnight."""
    distance = (clock_hours - centre_hour + 12) % 24 - 12
    return np.exp(-0.5 * (distance / width_hours) ** 2)


def _hours(calendar: MarketCalendar, periods: range) -> Floats:
    return np.arange(periods.start, periods.stop, dtype=np.float64) * calendar.period_hours


def _clearness(hours: Floats, seed: int) -> Floats:
    """From −1, overcast, to 1."""
    return np.tanh(_waves(hours, (seed, 2), shortest_hours=40, longest_hours=200))


def _summer(hours: Floats, peak_day: int) -> Floats:
    return np.cos(2 * np.pi * (hours - 24 * peak_day) / HOURS_PER_YEAR)


def _waves(
    hours: Floats, seed: tuple[int, int], shortest_hours: float, longest_hours: float
) -> Floats:
    """Smooth noise of variance 1."""
    random = np.random.default_rng(seed)
    lengths = np.exp(random.uniform(np.log(shortest_hours), np.log(longest_hours), WAVES))
    turns = hours[:, None] / lengths + random.random(WAVES)
    return np.sin(2 * np.pi * turns).sum(axis=1) * np.sqrt(2 / WAVES)
