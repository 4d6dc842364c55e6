"""The files that a backtest reads and writes."""

import csv
import json
from pathlib import Path
from typing import Literal

import numpy as np

from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.reader import read_whole
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.records import CELL_SECONDS, NOT_DATED, Kind
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.calendar import MarketCalendar
from flexcast.models.period_series import PeriodSeries
from flexcast.models.weather import ALWAYS, VARIABLES, Samples, Weather


def read_prices(
    path: Path,
    kind: Literal[Kind.PRICES, Kind.IMBALANCE],
    calendar: MarketCalendar,
    zone: str | None = None,
) -> PeriodSeries:
    """Each period's mean price, or NaN where part of it has none. The later of two rows wins."""
    rows = read_whole(path, kind, ReadOptions(zone=zone, timezone=calendar.timezone))
    if not len(rows.start):
        return PeriodSeries()
    first = int(rows.start.min()) // calendar.period_seconds
    stop = -(-int(rows.end.max()) // calendar.period_seconds)
    cells = np.full((stop - first, calendar.period_seconds // CELL_SECONDS), np.nan)
    starts, ends = (
        np.stack([rows.start, rows.end]) - first * calendar.period_seconds
    ) // CELL_SECONDS
    for start, end, price in zip(starts, ends, rows.price_per_mwh, strict=True):
        cells.flat[start:end] = price
    return PeriodSeries(first, cells.mean(axis=1))


def read_weather(path: Path, calendar: MarketCalendar) -> Weather:
    """A row without `issued_at` counts as always known."""
    rows = read_whole(path, Kind.WEATHER, ReadOptions(timezone=calendar.timezone))
    known_at = np.where(rows.issued_at == NOT_DATED, ALWAYS, rows.issued_at)
    own = {name: rows.variable == name for name in VARIABLES}
    return Weather({n: Samples(rows.time[r], rows.value[r], known_at[r]) for n, r in own.items()})


def write_result(result: BacktestResult, directory: Path) -> None:
    """Write `periods.csv` and `summary.json`."""
    calendar = result.calendar
    columns = {
        "bought_kwh": result.account.bought_kwh,
        "used_kwh": result.account.used_kwh,
        "spot_per_mwh": result.account.spot_per_mwh,
        "flat_used_kwh": result.flat_kwh,
        "spot_used_kwh": result.status_quo.used_kwh,
        "intraday_kwh": result.account.intraday_kwh,
        "status_quo_bought_kwh": result.status_quo.bought_kwh,
    }
    values = np.column_stack(list(columns.values())).round(6) + 0.0
    with (directory / "periods.csv").open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["start", "minutes", *columns])
        for period, row in zip(result.periods, values.tolist(), strict=True):
            start = format_time(period * calendar.period_seconds)
            table.writerow([start, calendar.period_minutes, *row])
    summary = json.dumps(result.summary(), indent=2)
    (directory / "summary.json").write_text(summary + "\n", encoding="utf-8")
