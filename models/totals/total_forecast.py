"""The forecast of the total, which learns from each day once the meters have reported it.

    total = Σ own means + Σ weight × feature + shortfall

The gap between the total and the sum is shared out by each asset's leeway, so the two levels agree.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.packing import pack, unpack
from flexcast.models.totals.memory import Awaited, TotalMemory
from flexcast.models.totals.sums import DaySums, MeteredDay, Sums
from flexcast.models.totals.total_features import MISS_DAYS, PRIOR_WEIGHTS, total_features
from flexcast.models.totals.workings import HOURS, by_hour

FORMAT = 1
# The next four were measured on real cars, homes and buildings.
PRIOR_HOURS = 30.0
"""How many hours of evidence the starting weights are worth."""
OUTLIER_MISSES = 0.6
"""Errors above this share of the usual one count in proportion and not squared, as imbalance does.
The shortfall keeps that from biasing the day's energy."""
SHORTFALL_RATE = 0.008
"""The share of each day's miss that is added to later days. More chases chance."""
HALF_LIFE_DAYS = 120.0
"""Of the weights, as in each asset's baseline."""
SHORTFALL_HALF_LIFE_DAYS, USUAL_MISS_HALF_LIFE_DAYS = 35.0, 4.0
"""Choices: a bias is remembered as long as the readings are, and the size of errors for days."""
WILDEST_MISSES = 5.0
"""An hour's miss counts as at most this many usual ones, so that a faulty meter is soon forgotten.
A choice."""
LEAST_MEASURED_SHARE = 0.5
"""A period in which less of the fleet was measured teaches nothing. A choice."""


@dataclass(frozen=True)
class Total:
    """The fleet's use under a flat price, in each period of a day."""

    pull: Floats
    """From −1 to 1: the share of its leeway that is added to each asset's own mean."""
    p10_kwh: Floats
    p50_kwh: Floats
    p90_kwh: Floats
    mean_kwh: Floats

    def to_bytes(self) -> bytes:
        return pack(FORMAT, list(vars(self).values()))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Total":
        return cls(*unpack(FORMAT, data))


def learn_total(memory: TotalMemory, lesson: MeteredDay) -> TotalMemory:
    """Judge the total that was issued for the lesson's day. A day is learned from only once."""
    ordinal, sums = lesson.day.toordinal(), lesson.forecast
    issued = next((one for one in memory.awaited if one.ordinal == ordinal), None)
    if issued is None or sums.size_kwh == 0:
        return memory
    share = lesson.measured_kwh / sums.size_kwh
    own_miss_kwh = lesson.miss_kwh / np.where(share >= LEAST_MEASURED_SHARE, share, np.nan)
    miss_kwh = own_miss_kwh - _by_slot(issued.pull, sums) * sums.leeway_kwh
    own_miss, miss = by_hour(np.array([own_miss_kwh, miss_kwh])) / sums.size_kwh
    if not (seen := np.isfinite(miss)).any():
        return memory
    today = float(np.abs(miss[seen]).mean()) + 1e-9
    usual = memory.usual_miss or today
    usual += (1 - 0.5 ** (1 / USUAL_MISS_HALF_LIFE_DAYS)) * (today - usual)
    tamed = np.clip(miss, -WILDEST_MISSES * usual, WILDEST_MISSES * usual)
    own_miss, miss = np.nan_to_num([own_miss - miss + tamed, tamed])
    features = total_features(sums, *_misses_known(memory, ordinal))
    trust = seen * np.sqrt(OUTLIER_MISSES / np.maximum(np.abs(miss) / usual, OUTLIER_MISSES))
    table = np.vstack([features, own_miss - PRIOR_WEIGHTS @ features]) * trust / usual
    skipped = np.zeros((min(ordinal - memory.last_ordinal - 1, MISS_DAYS), HOURS))
    return TotalMemory(
        ordinal,
        np.vstack([own_miss, skipped, memory.misses])[:MISS_DAYS],
        ridge.fold_in(memory.moments, table, 0.5 ** (1 / HALF_LIFE_DAYS)),
        usual,
        0.5 ** (1 / SHORTFALL_HALF_LIFE_DAYS) * memory.shortfall + SHORTFALL_RATE * miss.mean(),
        memory.band.learned(sums, miss_kwh, issued.band),
        tuple(one for one in memory.awaited if one.ordinal > ordinal),
    )


def issue_total(
    memory: TotalMemory, calendar: MarketCalendar, day: date, sums: DaySums
) -> tuple[TotalMemory, Total]:
    """The day's total, and the memory that awaits its readings."""
    ordinal, everyone = day.toordinal(), sums.everyone
    hourly_pull = _pull(memory, ordinal, sums.witnesses)
    pull = _by_slot(hourly_pull, everyone)
    mean_kwh = everyone.mean_kwh + pull * everyone.leeway_kwh
    quantiles = mean_kwh + memory.band.offsets_kwh(everyone)
    if (everyone.mean_kwh >= everyone.gross_kwh).all():
        quantiles = np.maximum(quantiles, 0.0)  # No asset is expected to export.
    slots = calendar.local(calendar.periods_of(day)).slot
    awaited = [one for one in memory.awaited if one.ordinal > ordinal - HISTORY_DAYS]
    return (
        replace(memory, awaited=(*awaited, Awaited(ordinal, hourly_pull, memory.band))),
        Total(*np.vstack([pull, quantiles, mean_kwh])[:, slots]),
    )


def _pull(memory: TotalMemory, ordinal: int, sums: Sums) -> Floats:
    """By hour. The assets' own means stand until the total has been judged on a day."""
    if not memory.last_ordinal or sums.size_kwh == 0:
        return np.zeros(HOURS)
    weights = PRIOR_WEIGHTS + ridge.solve(memory.moments, PRIOR_HOURS)
    gap_kwh = weights @ total_features(sums, *_misses_known(memory, ordinal)) * sums.size_kwh
    gap_kwh += memory.shortfall * by_hour(sums.gross_kwh)
    return np.clip(gap_kwh / np.maximum(by_hour(sums.leeway_kwh), 1e-12), -1.0, 1.0)


def _misses_known(memory: TotalMemory, ordinal: int) -> tuple[Floats, int]:
    """The misses that a day's forecast can know, and how many days before it they begin.

    The day before is never among them, as it has not ended when the forecast is issued.
    """
    days_ahead = ordinal - memory.last_ordinal
    return memory.misses[max(2 - days_ahead, 0) :], max(days_ahead, 2)


def _by_slot(hourly: Floats, sums: Sums) -> Floats:
    return np.repeat(hourly, len(sums.mean_kwh) // HOURS)
