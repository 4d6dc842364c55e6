"""An asset's flexibility envelope for one delivery day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexcast.models.arrays import Floats, Ints
from flexcast.models.envelopes.battery import VirtualBattery
from flexcast.models.envelopes.holds import RISKS, day_holds
from flexcast.models.envelopes.identification import identify
from flexcast.models.envelopes.observations import (
    Observations,
    StateSource,
    observe,
    quantile,
    state_source,
)
from flexcast.models.errors import MissingDataError
from flexcast.models.history import History
from flexcast.models.learning.outlook import Outlook
from flexcast.models.packing import pack, unpack

FORMAT = 1
FEWEST_DAYS = 14
LEARNED_DAYS = 28
"""Choices: whole weeks, and few enough to follow the season."""
CHANGE_SHARES = np.array([-0.6, -0.3, -0.12, 0.12, 0.3, 0.6])
"""Of the largest response that the asset has shown."""
LARGEST_QUANTILE = np.array([0.98])
"""What counts as the largest. A choice, which leaves out a dozen odd hours."""
MOST_HOLD_MINUTES = 24 * 60
"""A choice: an envelope is made anew each day."""


@dataclass(frozen=True)
class Envelope:
    """For how long each change from the baseline can be held, if it begins in a given hour."""

    starts: Ints
    """(S,): seconds since 1970, an hour apart."""
    change_kw: Floats
    """(P,): positive is more use."""
    hold_minutes: Ints
    """(S, len(RISKS), P)."""
    state_source: StateSource
    recovery_hours: float
    """1/b: the time constant of the return to normal after a call; NaN if none was seen."""

    def columns(self) -> dict[str, NDArray[Any]]:
        shape = self.hold_minutes.shape
        return table(self.starts, np.broadcast_to(self.change_kw, shape), self.hold_minutes)

    def to_bytes(self) -> bytes:
        head = np.array([self.starts[0], self.state_source == "reported", self.recovery_hours])
        # Half precision holds every whole number up to 2048 exactly.
        return pack(FORMAT, [head, self.change_kw, self.hold_minutes.astype(np.float16)])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Envelope":
        (first, reported, recovery_hours), change_kw, holds = unpack(FORMAT, data)
        hold_minutes = holds.astype(np.int64).reshape(-1, len(RISKS), len(change_kw))
        starts = int(first) + 3600 * np.arange(len(hold_minutes))
        source: StateSource = "reported" if reported else "estimated"
        return cls(starts, change_kw, hold_minutes, source, float(recovery_hours))


def table(starts: Ints, change_kw: Floats, hold_minutes: Ints) -> dict[str, NDArray[Any]]:
    """The export's columns, from arrays of shape (starts, risks, promises)."""
    promises = hold_minutes.shape[2]
    return {
        "start": np.repeat(starts, len(RISKS) * promises),
        "minutes": np.full(hold_minutes.size, 60),
        "risk": np.tile(np.repeat(RISKS, promises), len(starts)),
        "change_kw": change_kw.ravel(),
        "hold_minutes": hold_minutes.ravel(),
    }


def asset_envelope(history: History, state_of_charge: Floats, outlook: Outlook) -> Envelope:
    """The envelope for the outlook's day. An asset that has shown no response promises nothing.

    `state_of_charge` is what the controller reported at the end of each period of `history.kwh`,
    or NaN. Raises `MissingDataError` with under `FEWEST_DAYS` of readings.
    """
    _check_length(history)
    calendar, day = history.calendar, history.calendar.periods_of(outlook.day)
    recent = history.as_of(history.now, LEARNED_DAYS)
    state = state_of_charge[recent.first - history.first :]
    hours = np.arange(0, len(day), 60 // calendar.period_minutes)
    starts, source = (day.start + hours) * calendar.period_seconds, state_source(recent, state)
    seen = observe(recent, state, outlook) if outlook.flexible else None
    battery = _battery(seen) if seen else None
    if seen is None or battery is None:
        nothing = np.zeros((len(hours), len(RISKS), len(CHANGE_SHARES)), np.int64)
        return Envelope(starts, _changes_kw(history.max_kw), nothing, source, np.nan)
    sizes_kw = np.abs(seen.response_kw)
    change_kw = _changes_kw(float(quantile(sizes_kw[sizes_kw > 0], LARGEST_QUANTILE)[0]))
    holds = np.minimum.reduceat(day_holds(battery, seen, history, outlook, change_kw), hours)
    hold_minutes = np.minimum(holds * calendar.period_minutes, MOST_HOLD_MINUTES)
    rate = battery.recovery_per_hour
    return Envelope(
        starts, change_kw, hold_minutes, source, round(1 / rate, 1) if rate > 0 else np.nan
    )


def _battery(seen: Observations) -> VirtualBattery | None:
    request_kw = seen.used_kw - seen.baseline_kw.past
    return identify(request_kw, seen.response_kw, seen.at_rest, seen.state, seen.least_gain_per_kwh)


def _changes_kw(largest_kw: float) -> Floats:
    return np.array([float(f"{kw:.2g}") for kw in (CHANGE_SHARES * largest_kw).tolist()])


def _check_length(history: History) -> None:
    """Counted in dates, since a history that begins at midnight is cut off at 10:00."""
    measured = ~np.isnan(history.kwh)
    days = 0
    if measured.any():
        dates = history.calendar.local(range(history.first, history.now)).day[measured]
        days = 1 + int(np.count_nonzero(dates[1:] != dates[:-1]))
    if days < FEWEST_DAYS:
        raise MissingDataError(
            f"an envelope needs readings on {FEWEST_DAYS} recent days, and there are {days}"
        )
