"""`flexcast predict`."""

from itertools import compress
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from flexcast.actions.predict import predict_use
from flexcast.cli.console import console, progress
from flexcast.cli.running import Day, parse_day, streamed_project
from flexcast.infra.exports.output import ExportTable, numbers, period_rows, write_csv
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.reader import read_whole
from flexcast.infra.records import Kind, Prices
from flexcast.infra.settings.toml import Settings
from flexcast.models.errors import NoRowsError


def command(
    context: typer.Context,
    day: Day,
    signals: Annotated[
        Path,
        typer.Option(metavar="FILE", allow_dash=True, help="asset_id,start,minutes,price_per_mwh"),
    ],
) -> None:
    """Write, as CSV, what the assets would use under given prices. Nothing is changed.

    Periods that the file leaves out have the prices sent, else the asset's usual price. Signal
    bounds and pauses do not apply.
    """
    delivery_day = parse_day(day)
    with streamed_project(context.obj) as project, progress("Predicting"):
        prediction = predict_use(project, delivery_day, _read_signals(signals, project.settings))
    for warning in prediction.warnings:
        console.print(f"Warning: {warning}")
    fleet = prediction.fleet
    rows = (
        row
        for asset_id, kwh, known in zip(
            fleet.asset_ids, prediction.kwh, ~np.isnan(prediction.kwh), strict=True
        )
        for row in period_rows(
            fleet.calendar, [asset_id], compress(fleet.periods, known), numbers(kwh[known], 6)
        )
    )
    write_csv(ExportTable(("asset_id", "start", "minutes", "kwh"), rows))


def _read_signals(path: Path, settings: Settings) -> Prices:
    """A file without rows leaves every period out."""
    options = ReadOptions(currency=settings.currency, timezone=settings.timezone)
    try:
        return read_whole(path, Kind.SIGNALS, options)
    except NoRowsError:
        return Prices(np.empty(0, object), np.empty(0, int), np.empty(0, int), np.empty(0))
