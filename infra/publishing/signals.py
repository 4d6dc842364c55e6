"""The one way in which flexcast's own prices reach the store and the signals topic.

A revision's number, its prices and its messages are committed together, under one lock. So a
revision never has two contents, whatever runs at the same time and whenever a process dies.
"""

from collections.abc import Iterator
from datetime import datetime
from itertools import compress, islice

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.fleet_day import load_paused, policy_on
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.records import Kind, Output
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets, outbox, series, signal_runs, terms
from flexcast.infra.store.signal_runs import Cause, SignalRun
from flexcast.models.arrays import Bools, Floats
from flexcast.models.contracts import Contract
from flexcast.models.control.bounds import flat_prices
from flexcast.models.fleet.day import Fleet

RUNS_AT_ONCE = 2000
"""Bounds the rows and messages in memory, to some tens of MB."""


def publish_signals(
    connection: sa.Connection,
    settings: Settings,
    fleet: Fleet,
    prices: Floats,
    cause: Cause,
    now: datetime,
) -> SignalRun | None:
    """Store and queue the prices (A, T) that are not NaN as a new revision; None if all are.

    An asset that was paused or erased while they were planned gets the flat price, or none. The
    first prices that an asset is sent for a day fix its terms for that day.
    """
    signal_runs.lock(connection)
    registered = assets.load(connection)
    remains = np.array([asset_id in registered for asset_id in fleet.asset_ids], bool)
    due = ~np.isnan(prices) & fleet.active & remains[:, None]
    if not due.any():
        return None
    policy = policy_on(connection, settings, fleet.day)
    paused = load_paused(connection, fleet.asset_ids) & ~fleet.under(Contract.SPOT)
    prices = np.where(paused[:, None], flat_prices(fleet, policy), prices)
    members = [registered[name] for name in compress(fleet.asset_ids, due.any(axis=1))]
    terms.fix(connection, fleet.day, members, policy.flat_price_per_mwh)
    revision = len(signal_runs.of_day(connection, fleet.day)) + 1
    run = SignalRun(fleet.day, revision, int(now.timestamp()), cause, int(due.any(axis=1).sum()))
    signal_runs.add(connection, run)
    runs = _unbroken(fleet, prices, due)
    while some := list(islice(runs, RUNS_AT_ONCE)):
        _store_and_queue(connection, fleet, some, revision)
    return run


def not_begun(fleet: Fleet, now: datetime) -> Bools:
    """(T,): the periods whose price may still change."""
    return np.array(fleet.periods) > fleet.calendar.period_at(now)


def relay(project: Project, topic: str | None = None) -> None:
    """Publish all that waits in the outbox for one topic, or for all but that of the orders."""
    batched = project.settings.topics.batched_output
    while outbox.relay(project.store, project.log, batched, topic, without=Output.BIDS):
        pass


def _unbroken(fleet: Fleet, prices: Floats, due: Bools) -> Iterator[tuple[str, int, Floats]]:
    """Each run of periods that are due: its asset, its first period and its prices."""
    rows, edges = np.nonzero(np.diff(due, prepend=False, append=False))
    for row, begin, end in zip(rows[::2], edges[::2].tolist(), edges[1::2], strict=True):
        yield fleet.asset_ids[row], fleet.periods[begin], prices[row, begin:end]


def _store_and_queue(
    connection: sa.Connection, fleet: Fleet, runs: list[tuple[str, int, Floats]], revision: int
) -> None:
    calendar = fleet.calendar
    stretches = [series.stretch_of(calendar, *run, revision) for run in runs]
    series.save(connection, Kind.SIGNALS, stretches)
    messages = [
        {
            "asset_id": asset_id,
            "start": format_time(first * calendar.period_seconds),
            "minutes": calendar.period_minutes,
            "price_per_mwh": prices.tolist(),
            "revision": revision,
        }
        for asset_id, first, prices in runs
    ]
    keys = (asset_id for asset_id, _, _ in runs)
    outbox.add(connection, Kind.SIGNALS, zip(keys, messages, strict=True), by_period=True)
