"""Reasons for the total to differ from the sum of the assets' own means, hour by hour.

One home's surprise is mostly chance, so its own forecast rightly makes little of it. The same
surprise summed over a fleet is mostly weather or habit, and deserves more weight. So the assets'
features are summed and weighed again, beside what the sum has missed on earlier days. A series
is split into its level, its broad shape and its detail, because chance spoils the detail most.
"""

from functools import lru_cache

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.baseline import features as own
from flexcast.models.totals.sums import Sums
from flexcast.models.totals.workings import HOURS, by_hour

MISS_DAYS = 56
"""How many days of misses are remembered. A choice: eight of each weekday."""
BROAD_HOURS = 1.5
"""The width of the bell that parts broad shape from detail. A choice."""
HALF_LIVES_DAYS = {"latest misses": 3.0, "misses": 14.0, "weekday misses": 30.0}
"""Choices, far enough apart for the weights to mix any memory between them."""

_SPLIT = {
    "latest like days": own.LATEST_LIKE_DAYS,
    "same weekday": own.SAME_WEEKDAY,
    "all days": own.ALL_DAYS,
    "slot surprise": own.SLOT_SURPRISE,
    "median": own.MEDIAN,
    "last surprise": own.LAST_SURPRISE,
}
_WHOLE = {
    "day surprise": own.DAY_SURPRISE,
    "morning surprise": own.MORNING_SURPRISE,
    "week surprise": own.WEEK_SURPRISE,
    "worked holiday": own.WORKED_HOLIDAY,
    "festive": own.FESTIVE_ACTIVITY,
    "bridge": own.BRIDGE_ACTIVITY,
    "heating": own.HEATING,
    "cooling": own.COOLING,
    "panels": own.PANELS,
    "sunshine": own.SUNSHINE,
}
_PRIORS: dict[str, tuple[float | None, ...]] = {
    "latest like days": (0.0, -0.07, -0.08),
    "same weekday": (0.0, 0.0, -0.1),
    "all days": (0.0, 0.0, 0.13),
    "slot surprise": (-0.28, 0.07, 0.1),
    "median": (None, -0.05, 0.15),
    "last surprise": (None, 0.0, 0.1),
    "profile": (None, 0.0, 0.08),
    "own departure": (-0.15, -0.05, 0.0),
    "young": (0.0, -0.5, -0.5),
    "misses": (None, 0.18, 0.1),
    "weekday misses": (0.25, 0.22, 0.16),
    "latest misses": (0.25,),
    "day surprise": (0.35,),
    "morning surprise": (0.03,),
    "week surprise": (-0.25,),
    "worked holiday": (0.0,),
    "festive": (0.0,),
    "bridge": (0.0,),
    "heating": (0.0,),
    "cooling": (0.0,),
    "panels": (0.0,),
    "sunshine": (0.0,),
}
"""The starting weight of a series, or of its level, broad shape and detail. None leaves out a level
that does not average to zero. They were fitted to real cars, homes and buildings together, and
rounded. Their order is stored with the total's memory."""
PRIOR_WEIGHTS = np.array([w for weights in _PRIORS.values() for w in weights if w is not None])


def total_features(sums: Sums, misses: Floats, days_ahead: int) -> Floats:
    """(features, hours), as shares of the fleet's size.

    `misses` is (days, hours), in such shares too, from the day `days_ahead` before this one back.
    """
    mean_kwh, gross_kwh = by_hour(sums.mean_kwh), by_hour(sums.gross_kwh)
    young_kwh = sums.young_kwh
    in_kwh = {name: sums.departures_kwh[index] for name, index in (_SPLIT | _WHOLE).items()}
    in_kwh["profile"], in_kwh["own departure"] = sums.profile_kwh, mean_kwh - sums.profile_kwh
    # Young meters' shape, less the fleet's at their level; and that level itself.
    young_level_kwh = young_kwh.mean() * (1 - mean_kwh / sums.size_kwh)
    in_kwh["young"] = young_kwh + young_level_kwh - young_level_kwh.mean()
    series = {name: kwh / sums.size_kwh for name, kwh in in_kwh.items()}
    series |= _remembered(misses, days_ahead)
    series["latest misses"] = series["latest misses"].mean() * gross_kwh / sums.size_kwh
    rows = []
    for name, weights in _PRIORS.items():
        parts = [series[name]] if len(weights) == 1 else _splitter() @ series[name]
        rows += [part for part, weight in zip(parts, weights, strict=True) if weight is not None]
    return np.array(rows)


def _remembered(misses: Floats, days_ahead: int) -> dict[str, Floats]:
    """Fading means in which a day that is not known counts as no miss, so that few say little."""
    ages = np.arange(MISS_DAYS)
    means = {}
    for name, half_life_days in HALF_LIVES_DAYS.items():
        weights = 0.5 ** (ages / half_life_days)
        if name == "weekday misses":
            weights *= (ages + days_ahead) % 7 == 0
        means[name] = weights[: len(misses)] @ misses / weights.sum()
    return means


@lru_cache(maxsize=1)
def _splitter() -> Floats:
    """(3, hours, hours): takes a day to its level, its broad shape and its detail."""
    apart = (np.arange(HOURS)[:, None] - np.arange(HOURS) + 12) % HOURS - 12
    bell = np.exp(-0.5 * (apart / BROAD_HOURS) ** 2)
    level, smooth = np.full((HOURS, HOURS), 1 / HOURS), bell / bell.sum(axis=1, keepdims=True)
    return np.array([level, smooth - level, np.eye(HOURS) - smooth])
