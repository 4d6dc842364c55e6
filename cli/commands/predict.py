"""`flexcast predict`."""

from itertools import compress
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from flexcast.cli.console import console, progress
from flexcast.cli.exports.table import Table, numbers, period_rows, write_csv
from flexcast.cli.running import Day, parse_day, streamed_project
from flexcast.flows.steps.predicting import predict_use
from flexcast.infra.files.options import ReadOptions
from flexcast.infra.files.reader import read_whole
from flexcast.infra.records import Kind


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
        options = ReadOptions(
            currency=project.settings.currency, timezone=project.settings.timezone
        )
        prediction = predict_use(project, delivery_day, read_whole(signals, Kind.SIGNALS, options))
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
    write_csv(Table(("asset_id", "start", "minutes", "kwh"), rows))
