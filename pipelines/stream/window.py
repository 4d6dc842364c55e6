"""What the metering stage does to each asset: window its readings, and update its live state.

Most readings close a period or two, and the model needs only the signal to follow them. Whatever
needs the asset's history becomes a lesson for the daily stage: 10:00, a new model, or a refit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.histories import load_signals
from flexcast.infra.store import assets, meters, states
from flexcast.infra.store.lessons import REVISION, Lesson
from flexcast.infra.store.states import AssetState
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning import learner
from flexcast.models.learning.model import LiveState
from flexcast.models.metering.ledger import NEVER, MeterState, meter_state
from flexcast.models.metering.quality import Intervals, without_excess
from flexcast.models.metering.windowing import MeterReadings, Windowed, days_needed, window

LEDGER_DAYS_AT_ONCE = 20_000
"""A choice that bounds the ledgers in memory, at about 3 kB a day."""


@dataclass
class Metered:
    """All that some readings add to the store."""

    states: list[AssetState] = field(default_factory=list)
    meter_days: list[dict[str, Any]] = field(default_factory=list)
    lessons: list[Lesson] = field(default_factory=list)


class _Arrival(NamedTuple):
    stored: AssetState
    meter: MeterState
    readings: MeterReadings
    days: range


class _Closing(NamedTuple):
    stored: AssetState
    meter: MeterState
    windowed: Windowed
    earlier: Intervals
    """The ledger before these readings."""


def meter_readings(
    connection: sa.Connection, calendar: MarketCalendar, readings: Mapping[str, MeterReadings]
) -> Metered:
    known, arrivals = states.load(connection, list(readings)), []
    for asset_id, own in readings.items():
        stored = known.get(asset_id) or AssetState(asset_id, 0, None, b"", None)
        meter = meter_state(stored.meter)
        arrivals.append(_Arrival(stored, meter, own, days_needed(meter, own, calendar)))
    metered = Metered()
    for group in _in_groups(arrivals):
        closings = _window(connection, calendar, group)
        for asset_id, (_, _, windowed, _) in closings.items():
            days = meters.rows_of(calendar, asset_id, windowed.ledger, windowed.changed_days)
            metered.meter_days += days
        _follow(connection, calendar, closings, metered)
    return metered


def _in_groups(arrivals: list[_Arrival]) -> Iterator[list[_Arrival]]:
    begin = days = 0
    for end, arrival in enumerate(arrivals, 1):
        days += len(arrival.days)
        if days >= LEDGER_DAYS_AT_ONCE or end == len(arrivals):
            yield arrivals[begin:end]
            begin, days = end, 0


def _window(
    connection: sa.Connection, calendar: MarketCalendar, group: list[_Arrival]
) -> dict[str, _Closing]:
    days = {arrival.stored.asset_id: arrival.days for arrival in group}
    ledgers, closings = meters.load_ledgers(connection, calendar, days), {}
    for stored, meter, readings, _ in group:
        ledger = ledgers[stored.asset_id]
        earlier = Intervals(ledger.kwh.copy(), ledger.quality.copy())
        windowed = window(meter, ledger, readings, calendar)
        closings[stored.asset_id] = _Closing(stored, meter, windowed, earlier)
    return closings


def _follow(
    connection: sa.Connection,
    calendar: MarketCalendar,
    closings: dict[str, _Closing],
    metered: Metered,
) -> None:
    """Add each asset's new state, and its lesson if it is left behind."""
    registered = assets.load(connection, list(closings))
    refitted = states.load_refits(connection, list(registered))
    followed = {
        asset_id: closings[asset_id].windowed.closed
        for asset_id in registered
        if asset_id not in refitted and _can_follow(calendar, closings[asset_id])
    }
    signals = load_signals(connection, calendar, followed)
    for asset_id, closing in closings.items():
        stored, closed, live = closing.stored, closing.windowed.closed, None
        clock = None if closed.stop == NEVER else closed.stop
        is_behind = clock is not None
        if asset_id in followed:
            live = _observe(calendar, registered[asset_id].max_kw, closing, signals[asset_id])
            is_behind = len(calendar.issue_periods(closed)) > 0
        meter = closing.meter.tobytes()
        metered.states.append(
            AssetState(asset_id, stored.version + 1, clock, meter, live, is_behind)
        )
        # An asset that has never been registered is learned from its intervals, once it is.
        if is_behind and asset_id in registered:
            metered.lessons.append(_lesson(closing))


def _can_follow(calendar: MarketCalendar, closing: _Closing) -> bool:
    """Whether the live state can take these periods now: no daily step comes before their end."""
    stored, closed = closing.stored, closing.windowed.closed
    if stored.live is None or stored.is_behind:
        return False
    due = calendar.issue_periods(closed)
    return not len(due) or (due[0] == closed.stop and not closing.windowed.relearn_at)


def _observe(
    calendar: MarketCalendar, max_kw: float, closing: _Closing, signal: Floats
) -> bytes | None:
    windowed, stored_live = closing.windowed, closing.stored.live
    if stored_live is None or not windowed.closed:
        return None
    kwh = without_excess(windowed.closed_kwh, max_kw, calendar.period_hours)
    live = LiveState.from_bytes(stored_live)
    return learner.observe(live, calendar, max_kw, windowed.closed.start, kwh, signal).to_bytes()


def _lesson(closing: _Closing) -> Lesson:
    stored, windowed = closing.stored, closing.windowed
    revisions = np.array([(*revision, np.nan) for revision in windowed.revisions], REVISION)
    if len(revisions):
        rows = revisions["period"] - windowed.ledger.first
        revisions["earlier_kwh"] = closing.earlier.measured_kwh()[rows]
    return Lesson(
        stored.asset_id,
        stored.version + 1,
        windowed.closed.start,
        windowed.closed_kwh,
        revisions,
        np.array(windowed.relearn_at, np.int64),
    )
