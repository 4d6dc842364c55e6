"""Simulated assets that have been shown varied prices, and what the learner made of them."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import numpy as np

from flexcast.models.calendar import MarketCalendar
from flexcast.models.fleet.day import Fleet
from flexcast.models.history import History
from flexcast.models.learning.learner import issue, relearn
from flexcast.models.learning.outlook import Outlook
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.weather import Weather

HOURLY = MarketCalendar("Europe/Copenhagen", 60, "DK")
DAY = date(2024, 2, 14)


@dataclass(frozen=True)
class Learned:
    history: History
    state_of_charge: np.ndarray
    outlook: Outlook


@cache
def learned(design, days=28, calendar=HOURLY, day=DAY):
    """As of the day's issue time. Each past day's price shape is moved by some hours."""
    per_day, now = calendar.periods_per_day, calendar.issue_period(day)
    span = range(
        calendar.periods_of(day - timedelta(days=days)).start, calendar.periods_of(day).stop
    )
    shifts = np.random.default_rng(0).integers(per_day, size=days + 2).repeat(per_day)[: len(span)]
    prices = synthetic.spot_per_mwh(calendar, span).take(np.arange(len(span)) + shifts, mode="wrap")
    until = calendar.local(span).published_until - span.start
    (asset,) = FleetFactory(design)(timedelta(minutes=calendar.period_minutes))
    kwh, state = np.empty((2, now - span.start))
    for n in range(len(kwh)):
        kwh[n] = asset.step(calendar.start_of(span[n]), prices[n : until[n]])
        state[n] = getattr(asset, "state_of_charge", np.nan)
    outdoor_c = synthetic.period_temperature_c(calendar, span)
    history = History(
        calendar,
        asset.max_kw,
        span.start,
        kwh,
        prices[: until[len(kwh)]],
        Weather.of_periods(calendar, span.start, temperature_c=outdoor_c),
    )
    return Learned(history, state, issue(relearn(history), history, day))


def learned_fleet(*designs, groups=(), limits_kw=None):
    members, count = [learned(design) for design in designs], len(designs)
    return Fleet(
        calendar=HOURLY,
        day=DAY,
        asset_ids=tuple(f"asset-{n}" for n in range(count)),
        max_kw=np.array([member.history.max_kw for member in members], float),
        min_price_per_mwh=np.full(count, -100.0),
        max_price_per_mwh=np.full(count, 500.0),
        paused=np.zeros(count, bool),
        active=np.ones((count, 24), bool),
        outlooks=tuple(member.outlook for member in members),
        sent=np.array([member.history.signal[-48:] for member in members]),
        groups=groups,
        group_limits_kw=limits_kw or {},
    )
