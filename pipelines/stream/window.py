"""Step 2: window each asset's readings into market periods, a shard of assets at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from flexcast.infra.records import Names, Readings
from flexcast.infra.store import meters, states
from flexcast.infra.store.states import AssetState
from flexcast.models.arrays import Ints
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.metering.ledger import NEVER, MeterState, meter_state
from flexcast.models.metering.windowing import MeterReadings, Windowed, days_needed, window
from flexcast.pipelines.stream.check import Checked, Receipt
from flexcast.pipelines.stream.step import StreamStep, element

DAYS_PER_SHARD = 20_000
"""Bounds a shard's memory: each asset counts its days of ledger and of history."""


class Metered(NamedTuple):
    """One asset after windowing."""

    state: AssetState
    """To be stored, once `live` and `is_behind` are brought up to date."""
    first: int
    """The first period that its clock closed."""
    windowed: Windowed


@element
@dataclass(frozen=True)
class WindowedShard:
    receipt: Receipt
    is_last: bool
    assets: list[Metered]
    meter_days: list[dict[str, Any]]


class _Arrival(NamedTuple):
    stored: AssetState
    meter: MeterState
    readings: MeterReadings
    days: range


class WindowReadings(StreamStep):
    def process(self, checked: Checked) -> Iterator[WindowedShard]:
        shards = _shards(self._arrivals(checked))
        for shard in shards:
            yield WindowedShard(checked.receipt, shard is shards[-1], *self._window(shard))

    def _arrivals(self, checked: Checked) -> list[_Arrival]:
        assert isinstance(checked.records, Readings)
        readings = _by_asset(checked.records, checked.behind)
        with self.project.store.read() as connection:
            known = states.load(connection, list(readings))
        calendar, arrivals = self.project.calendar, []
        for asset_id, own in readings.items():
            if asset_id not in known and not len(own.start):
                continue  # Erased since it was found to be behind.
            stored = known.get(asset_id) or AssetState(asset_id, 0, None, b"", None)
            meter = meter_state(stored.meter)
            arrivals.append(_Arrival(stored, meter, own, days_needed(meter, own, calendar)))
        return arrivals

    def _window(self, shard: list[_Arrival]) -> tuple[list[Metered], list[dict[str, Any]]]:
        calendar = self.project.calendar
        days = {arrival.stored.asset_id: arrival.days for arrival in shard}
        with self.project.store.read() as connection:
            ledgers = meters.load_ledgers(connection, calendar, days)
        assets, meter_days = [], []
        for (asset_id, version, _, _, live, is_behind), meter, readings, _ in shard:
            windowed = window(meter, ledgers[asset_id], readings, calendar)
            clock = None if windowed.closed.stop == NEVER else windowed.closed.stop
            state = AssetState(asset_id, version + 1, clock, meter.tobytes(), live, is_behind)
            assets.append(Metered(state, meter["first"].item(), windowed))
            meter_days += meters.rows_of(calendar, asset_id, windowed.ledger, windowed.changed_days)
        return assets, meter_days


def rows_by_name(names: Names) -> dict[str, Ints]:
    """The rows that have each name, in their order."""
    coded = pa.array(names, pa.large_string()).dictionary_encode()
    codes = coded.indices.to_numpy()
    order, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)).tolist()
    return {
        name: order[begin:end]
        for name, begin, end in zip(coded.dictionary.to_pylist(), [0, *ends], ends, strict=False)
    }


def _by_asset(readings: Readings, also: tuple[str, ...]) -> dict[str, MeterReadings]:
    rows = dict.fromkeys(also, np.empty(0, np.int64)) | rows_by_name(readings.asset_id)
    start, end, kwh, reported = readings.start, readings.end, readings.kwh, readings.state_of_charge
    return {
        asset_id: MeterReadings(start[own], end[own], kwh[own], reported[own])
        for asset_id, own in rows.items()
    }


def _shards(arrivals: list[_Arrival]) -> list[list[_Arrival]]:
    """At least one, so that a batch of nothing but dead letters is committed too."""
    shards: list[list[_Arrival]] = [[]]
    days = 0
    for arrival in arrivals:
        if days >= DAYS_PER_SHARD:
            shards.append([])
            days = 0
        shards[-1].append(arrival)
        days += len(arrival.days) + HISTORY_DAYS
    return shards
