"""Compute and publish each asset's flexibility envelope for a day, and the fleet's."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Any, NamedTuple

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
from flexcast.infra.store import envelopes, forecasts, meters, outbox
from flexcast.models.calendar import MarketCalendar
from flexcast.models.envelopes.envelope import FEWEST_DAYS, Envelope, asset_envelope
from flexcast.models.envelopes.fleet_total import fleet_envelope
from flexcast.models.errors import MissingDataError, UnavailableError
from flexcast.models.learning.outlook import Outlook

ASSETS_AT_ONCE = 250
"""Bounds the histories in memory."""
CHUNKS_WORTH_A_PROCESS = 8
"""They take about as long as a process takes to start."""
WHOLE_FLEET = ""


class _Made(NamedTuple):
    envelope: bytes
    messages: bytes


def publish_envelopes(project: Project, day: date, replace: bool) -> Report:
    """A day that has its envelopes keeps them, unless they are to be replaced."""
    if not project.settings.operations.envelopes:
        return Report("No envelopes, as the settings have it.")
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


def _envelopes(project: Project, members: Sequence[Asset], day: date) -> dict[str, _Made]:
    chunks = [members[n : n + ASSETS_AT_ONCE] for n in range(0, len(members), ASSETS_AT_ONCE)]
    made = in_processes(project, partial(_chunk_envelopes, day), chunks, CHUNKS_WORTH_A_PROCESS)
    return {asset_id: each for chunk in made for asset_id, each in chunk.items()}


def _chunk_envelopes(day: date, project: Project, chunk: Sequence[Asset]) -> dict[str, _Made]:
    with project.store.read() as connection:
        made = list(_each_envelope(connection, project.calendar, chunk, day))
    return {name: _Made(e.to_bytes(), _messages(name, e.columns())) for name, e in made}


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


def _store_and_queue(project: Project, day: date, made: dict[str, _Made], replace: bool) -> None:
    lines = {asset_id: each.messages for asset_id, each in made.items()}
    if made:
        whole = fleet_envelope(Envelope.from_bytes(each.envelope) for each in made.values())
        lines[WHOLE_FLEET] = _messages(WHOLE_FLEET, whole)
    with project.store.write() as connection:
        if replace:
            envelopes.discard(connection, day)
        if envelopes.save_new(connection, day, {name: m.envelope for name, m in made.items()}):
            outbox.add_lines(connection, Output.ENVELOPES, lines.items())


def _messages(asset_id: str, columns: dict[str, NDArray[Any]]) -> bytes:
    """In the batched form, one for each risk and promise: row by row, an asset has over 400."""
    promises = np.count_nonzero(columns["start"] == columns["start"][0])
    changes, holds = (
        columns[n].reshape(-1, promises).T.tolist() for n in ("change_kw", "hold_minutes")
    )
    span = {"start": format_time(int(columns["start"][0])), "minutes": int(columns["minutes"][0])}
    return outbox.lines_of(
        {"asset_id": asset_id, **span, "risk": risk, "change_kw": change_kw, "hold_minutes": hold}
        for risk, change_kw, hold in zip(
            columns["risk"][:promises].tolist(), changes, holds, strict=True
        )
    )
