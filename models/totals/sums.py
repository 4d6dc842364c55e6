"""Adds up the assets' workings for a day, a batch of assets at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import reduce
from operator import add
from typing import NamedTuple, TypeAlias

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.totals.workings import Workings, by_hour, read_workings

Lookup: TypeAlias = Callable[[date, Sequence[str]], Mapping[str, bytes]]
"""The workings of an earlier day, for those of some assets that have them."""


class Members(NamedTuple):
    """Some of the assets that have a forecast for the day."""

    asset_ids: Sequence[str]
    workings: Sequence[bytes]
    active: Bools
    """(assets, the day's periods)"""


@dataclass(frozen=True)
class Sums:
    """Over some assets. The first three are by slot, and the others by hour."""

    mean_kwh: Floats
    leeway_kwh: Floats
    gross_kwh: Floats
    """Of the means without their signs: the fleet's size, even where panels cancel its load."""
    square_width_kwh2: Floats
    young_kwh: Floats
    profile_kwh: Floats
    departures_kwh: Floats

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*map(add, vars(self).values(), vars(other).values()))

    @property
    def size_kwh(self) -> float:
        """Of a mean hour."""
        return float(by_hour(self.gross_kwh).mean())


@dataclass(frozen=True)
class MeteredDay:
    """A past day: what was forecast for some assets, and how far off their meters found it."""

    day: date
    forecast: Sums
    miss_kwh: Floats
    """By slot: used less forecast, over those that were measured."""
    measured_kwh: Floats
    """By slot: the size of those, which is `forecast.size_kwh` where all were."""

    def __add__(self, other: "MeteredDay") -> "MeteredDay":
        _, *mine = vars(self).values()
        _, *theirs = vars(other).values()
        return MeteredDay(self.day, *map(add, mine, theirs))


@dataclass(frozen=True)
class DaySums:
    everyone: Sums
    witnesses: Sums
    """Those from which the total's correction is worked out: the meters that were on time, unless
    most were late. A straggler then changes nobody else's forecast."""
    lesson: MeteredDay | None
    """The last whole day of most of the witnesses."""


def sum_day(
    calendar: MarketCalendar, day: date, batches: Iterable[Members], earlier: Lookup
) -> DaySums | None:
    """None if no active asset has a forecast."""
    sums: dict[bool, list[Sums]] = defaultdict(list)
    lessons: list[tuple[bool, MeteredDay]] = []
    slots = calendar.local(calendar.periods_of(day)).slot
    for members in batches:
        workings, ids = read_workings(calendar, members.workings), np.array(members.asset_ids)
        active = np.zeros(workings["mean_kwh"].shape, bool)
        active[:, slots] = members.active
        for on_time in (True, False):
            rows = (workings["on_time"] == on_time) & active.any(axis=1)
            if rows.any():
                sums[on_time].append(_sum(workings[rows], active[rows]))
                found = _lessons(calendar, ids[rows].tolist(), workings[rows], earlier)
                lessons += [(on_time, lesson) for lesson in found]
    if not sums:
        return None
    witnesses = everyone = reduce(add, sums[True] + sums[False])
    if sums[True] and (punctual := reduce(add, sums[True])).size_kwh >= everyone.size_kwh / 2:
        witnesses, lessons = punctual, [each for each in lessons if each[0]]
    return DaySums(everyone, witnesses, _best_attended([lesson for _, lesson in lessons]))


def _sum(workings: Workings, active: Bools | bool = True) -> Sums:
    mean_kwh = workings["mean_kwh"] * active
    return Sums(
        mean_kwh.sum(axis=0, dtype=float),
        (workings["leeway_kwh"] * active).sum(axis=0, dtype=float),
        np.abs(mean_kwh).sum(axis=0, dtype=float),
        (workings["width_kwh"].astype(float) ** 2).sum(axis=0),
        by_hour(workings["youth"].astype(float) @ mean_kwh),
        workings["profile_kwh"].sum(axis=0, dtype=float),
        workings["departures_kwh"].sum(axis=0, dtype=float),
    )


def _lessons(
    calendar: MarketCalendar, asset_ids: list[str], workings: Workings, earlier: Lookup
) -> Iterable[MeteredDay]:
    """Each asset's last whole day is set against its own forecast for that day."""
    ordinals, last_kwh = workings["last_ordinal"], workings["last_kwh"]
    reported = np.isfinite(last_kwh).any(axis=1)
    for ordinal in np.unique(ordinals[reported]).tolist():
        day, rows = date.fromordinal(ordinal), np.flatnonzero(reported & (ordinals == ordinal))
        found = earlier(day, [asset_ids[row] for row in rows])
        if matched := [row for row in rows.tolist() if asset_ids[row] in found]:
            then = read_workings(calendar, [found[asset_ids[row]] for row in matched])
            miss_kwh = last_kwh[matched].astype(float) - then["mean_kwh"]
            # A new verdict changes what counts as the asset's baseline, which is no miss.
            miss_kwh[then["flexible"] != workings["flexible"][matched]] = np.nan
            size_kwh = by_hour(np.abs(then["mean_kwh"]).astype(float)).mean(axis=1)
            measured_kwh = size_kwh @ np.isfinite(miss_kwh)
            yield MeteredDay(day, _sum(then), np.nansum(miss_kwh, axis=0), measured_kwh)


def _best_attended(lessons: list[MeteredDay]) -> MeteredDay | None:
    by_day: dict[date, MeteredDay] = {}
    for lesson in lessons:
        by_day[lesson.day] = by_day[lesson.day] + lesson if lesson.day in by_day else lesson
    return max(by_day.values(), key=lambda one: (one.forecast.size_kwh, one.day), default=None)
