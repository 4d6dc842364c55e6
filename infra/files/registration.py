"""Assets that a file of readings names before anyone has registered them."""

import math
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby, pairwise
from operator import itemgetter
from typing import cast

import numpy as np

from flexcast.infra.files.series.rows import run_starts
from flexcast.infra.messages.decoding import Expected, decode
from flexcast.infra.project import Project
from flexcast.infra.records import LATEST_TIME, MAX_MAGNITUDE, Asset, Kind, Readings, Records
from flexcast.models.arrays import Floats, Ints

SPIKE_FACTOR = 10.0
"""Real peaks stay within this of the 99th percentile; Wh taken for kWh do not."""
_READ_AT_ONCE = 10_000
"""A choice that bounds the messages in memory."""


def unregistered(project: Project, asset_ids: Iterable[str]) -> list[str]:
    """Those that are neither in the store nor waiting on the assets topic."""
    from flexcast.infra.store import assets, offsets  # Other sends have no use for SQLAlchemy.

    with project.store.read() as connection:
        # Offsets first: what the stream takes in between is then seen twice, and not missed.
        done = offsets.load(connection)
        known = set(assets.load(connection))
    expected = Expected(project.settings.zone, project.settings.currency, now=LATEST_TIME)
    for partition, end in project.log.end_offsets([Kind.ASSETS]).items():
        offset = done.get(partition, 0)
        while offset < end:
            batch = project.log.read(*partition, offset, _READ_AT_ONCE)
            waiting = decode(batch, expected).records
            known.update(asset.asset_id for asset in cast(list[Asset], waiting))
            offset = batch.next_offset
    return [asset_id for asset_id in asset_ids if asset_id not in known]


def rated_assets(batches: Iterable[Records], asset_ids: Collection[str]) -> list[Asset]:
    """A registration for each of these assets that ever used or fed in any power.

    The batches are a file's: each asset's readings lie together, oldest first.
    """
    rated = []
    for asset_id, parts in groupby(_power_by_asset(batches), key=itemgetter(0)):
        if asset_id in asset_ids:
            power_kw = np.abs(np.concatenate([power_kw for _, power_kw in parts]))
            if power_kw.any():
                rated.append(Asset(asset_id, _peak_kw(power_kw[power_kw > 0])))
    return rated


def _peak_kw(power_kw: Floats) -> float:
    """The highest that is no spike, rounded up to two digits."""
    usual_peak = np.quantile(power_kw, 0.99, method="lower")
    peak = float(
        np.clip(power_kw[power_kw <= SPIKE_FACTOR * usual_peak].max(), 1e-3, MAX_MAGNITUDE)
    )
    step = 10.0 ** (math.floor(math.log10(peak)) - 1)
    return float(f"{math.ceil(round(peak / step, 6)) * step:.2g}")


def _power_by_asset(batches: Iterable[Records]) -> Iterator[tuple[str, Floats]]:
    for readings in cast(Iterable[Readings], batches):
        starts = np.flatnonzero(run_starts(readings.asset_id)).tolist()
        for first, stop in pairwise([*starts, len(readings.kwh)]):
            own = slice(first, stop)
            power_kw = _power_kw(readings.start[own], readings.end[own], readings.kwh[own])
            yield readings.asset_id[first], power_kw


def _power_kw(start: Ints, end: Ints, kwh: Floats) -> Floats:
    """Of intervals, and of a register's rises, but for the one that follows a fall."""
    is_register = start == end
    hours = (end - start)[~is_register] / 3600
    rise_kwh, rise_hours = np.diff(kwh[is_register]), np.diff(start[is_register]) / 3600
    usable = (rise_kwh > 0) & (rise_hours > 0)
    usable[1:] &= rise_kwh[:-1] >= 0
    return np.concatenate([kwh[~is_register] / hours, rise_kwh[usable] / rise_hours[usable]])
