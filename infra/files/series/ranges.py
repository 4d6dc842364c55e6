"""Values that the stream would not take are refused while their line is still known."""

import numpy as np

from flexcast.infra.files.series.rows import TRADE_MARKETS, Rows, refuse, run_starts
from flexcast.infra.records import (
    CELL_SECONDS,
    EARLIEST_TIME,
    LATEST_TIME,
    MAX_MAGNITUDE,
    PRICE_GRID_MINUTES,
    Kind,
    Names,
)
from flexcast.models.arrays import Floats
from flexcast.models.market_clock import DAY_AHEAD
from flexcast.models.weather import VARIABLES

ON_PRICE_GRID = (Kind.PRICES, Kind.IMBALANCE, Kind.SIGNALS, Kind.TRADES)
_NO_MEASUREMENT = (99, 99.9, 999, 999.9, 9999, 9999.9, 99999)
"""What weather services write for a missing value, with either sign."""
SENSOR_OFFSET_SHARE = 0.01
"""A choice: at night a pyranometer reads a few W/m² below zero."""


def mended_weather(values: Floats, as_written: Floats, variable: str) -> Floats:
    """NaN for a mark that stands for no value, and zero for a sensor's offset below it."""
    low, high = VARIABLES[variable]
    is_mark = np.isin(np.abs(as_written), _NO_MEASUREMENT) & ((values < low) | (values > high))
    is_offset = (low == 0) & (values < 0) & (values >= -SENSOR_OFFSET_SHARE * high)
    return np.where(is_mark, np.nan, np.where(is_offset, 0.0, values))


def check_ranges(rows: Rows, kind: Kind, labels: Names) -> None:
    value, extra, start = rows["value"], rows["extra"], rows["time"]
    huge = (np.abs(value) > MAX_MAGNITUDE) | (np.abs(extra) > MAX_MAGNITUDE)
    refuse(rows, huge, f"the value is infinite, or past the limit of {MAX_MAGNITUDE:g}")
    outside = (start < EARLIEST_TIME) | (start + rows["seconds"] > LATEST_TIME)
    refuse(rows, outside, "the interval is outside the limit of the years 2000 to 2099")
    if kind is Kind.READINGS:
        cause = "state_of_charge must be from 0 to 1; for percent, put % in the column's name"
        refuse(rows, (extra < 0) | (extra > 1), cause)
    for code, variable in enumerate(labels if kind is Kind.WEATHER else ()):
        low, high = VARIABLES[variable]
        cause = f"the {variable.partition('_')[0]} is outside {low:g} to {high:g} as {variable}"
        is_outside = (rows["label"] == code) & ((value < low) | (value > high))
        refuse(rows, is_outside, f"{cause}; check its unit")
    if kind in ON_PRICE_GRID:
        cause = f"the interval must start and end on a multiple of {PRICE_GRID_MINUTES} minutes"
        refuse(rows, (start % CELL_SECONDS != 0) | (rows["seconds"] % CELL_SECONDS != 0), cause)


def check_trades(without_id: Rows) -> None:
    """Each of these is the whole day-ahead purchase for its span."""
    is_intraday = ~np.isin(without_id["market"], (0, TRADE_MARKETS.index(DAY_AHEAD)))
    cause = "an intraday trade needs a trade_id, or it would replace the day-ahead purchase"
    refuse(without_id, is_intraday, cause)
    cause = "another block has a row for the same time; give each row a trade_id"
    refuse(without_id, ~run_starts(without_id["time"]) & run_starts(without_id["label"]), cause)
