"""Compute and publish each asset's flexibility envelope for a day, and the fleet's."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from flexcast.flows.steps.processes import in_processes
from flexcast.flows.steps.step_report import Report, named
from flexcast.infra.loading.fleet_day import active_assets
from flexcast.infra.loading.histories import load_histories
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.publishing.signals import relay
from flexcast.infra.records import Asset, Output
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import envelopes, forecasts, meters, outbox
from flexcast.models.calendar import MarketCalendar
from flexcast.models.envelopes.envelope import FEWEST_DAYS, Envelope, asset_envelope
from flexcast.models.envelopes.fleet_total import fleet_envelope
from flexcast.models.errors import MissingDataError, UnavailableError
from flexcast.models.learning.outlook import Outlook

ASSETS_AT_ONCE, MESSAGES_AT_ONCE = 250, 5000
"""These bound the histories, and the messages, in memory."""
CHUNKS_WORTH_A_PROCESS = 4
"""They take about as long as a process takes to start."""
WHOLE_FLEET = ""


def publish_envelopes(project: Project, day: date, replace: bool) -> Report:
    """A day that has its envelopes keeps them, unless they are to be replaced."""
    with project.store.read() as connection:
        members = active_assets(connection, project.calendar, day)
        ready = set() if replace else envelopes.made_for(connection, day)
    if not ready:
        made = _envelopes(project, members, day)
        _store_and_queue(project, day, made, replace)
        ready = set(made)
    with suppress(UnavailableError):  # They wait in the outbox, and `status` tells of the broker.
        relay(project)
    lacking = [asset.asset_id for asset in members if asset.asset_id not in ready]
    warning = f"No envelope before {FEWEST_DAYS} days of readings: {named(lacking)}."
    return Report(f"Envelopes for {len(ready):,} assets.", (warning,) if lacking else ())


def _envelopes(project: Project, members: Sequence[Asset], day: date) -> dict[str, bytes]:
    chunks = [members[n : n + ASSETS_AT_ONCE] for n in range(0, len(members), ASSETS_AT_ONCE)]
    work = partial(_chunk_envelopes, project.directory, project.settings, day)
    made = in_processes(work, chunks, CHUNKS_WORTH_A_PROCESS)
    return {asset_id: blob for chunk in made for asset_id, blob in chunk.items()}


def _chunk_envelopes(
    directory: Path, settings: Settings, day: date, chunk: Sequence[Asset]
) -> dict[str, bytes]:
    with Project(directory, settings) as project, project.store.read() as connection:
        made = _each_envelope(connection, project.calendar, chunk, day)
        return {asset_id: envelope.to_bytes() for asset_id, envelope in made}


def _each_envelope(
    connection: sa.Connection, calendar: MarketCalendar, chunk: Sequence[Asset], day: date
) -> Iterator[tuple[str, Envelope]]:
    ids = [asset.asset_id for asset in chunk]
    histories = load_histories(connection, calendar, chunk, calendar.issue_period(day))
    span = range(histories[ids[0]].first, histories[ids[0]].now)
    reported = meters.load_reported_state(connection, calendar, ids, span)
    for name, forecast in sorted(forecasts.of_day(connection, day, ids).items()):
        outlook = Outlook.from_bytes(forecast.outlook)
        try:
            yield name, asset_envelope(histories[name], reported[name], outlook)
        except MissingDataError:
            continue


def _store_and_queue(project: Project, day: date, made: dict[str, bytes], replace: bool) -> None:
    with project.store.write() as connection:
        if replace:
            envelopes.discard(connection, day)
        if envelopes.save_new(connection, day, made):
            messages = (
                message
                for asset_id, blob in made.items()
                for message in _messages(asset_id, Envelope.from_bytes(blob).columns())
            )
            while some := list(islice(messages, MESSAGES_AT_ONCE)):
                outbox.add(connection, Output.ENVELOPES, some)
            whole = _messages(WHOLE_FLEET, fleet_envelope(map(Envelope.from_bytes, made.values())))
            outbox.add(connection, Output.ENVELOPES, whole)


def _messages(
    asset_id: str, columns: dict[str, NDArray[Any]]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """In the batched form, one for each risk and promise: row by row, an asset has over 400."""
    hours = len(np.unique(columns["start"]))
    risks, changes, holds = (
        columns[name].reshape(hours, -1).T.tolist()
        for name in ("risk", "change_kw", "hold_minutes")
    )
    span = {"start": format_time(int(columns["start"][0])), "minutes": int(columns["minutes"][0])}
    for risk, change_kw, hold_minutes in zip(risks, changes, holds, strict=True):
        promise = {"risk": risk[0], "change_kw": change_kw, "hold_minutes": hold_minutes}
        yield asset_id, {"asset_id": asset_id, **span, **promise}
