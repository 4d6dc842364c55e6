"""The kinds of input, and the columnar batches that hold them once they are checked.

Files and messages both become these records. Times are whole seconds since 1970 in UTC, and each
batch keeps the order in which its rows arrived, because the later of two rows wins.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from flexcast.models.arrays import Floats, Ints
from flexcast.models.contracts import Contract

Names: TypeAlias = NDArray[np.object_]

EARLIEST_TIME = 946_684_800
"""2000-01-01: anything older comes from a clock that was never set."""
LATEST_TIME = 4_102_444_800
"""2100-01-01."""
MAX_NAME_LENGTH = 200
MAX_SPAN_MINUTES = 32 * 24 * 60
MAX_MAGNITUDE = 1e12
"""Choices, each beyond real use. The span takes a meter that is read once a month."""
MAX_MESSAGE_BYTES = 1_000_000
"""Just under Kafka's default limit."""
PRICE_GRID_MINUTES = 15
"""Prices, signals and trades start and end on this grid, the market's finest."""
CELL_SECONDS = PRICE_GRID_MINUTES * 60
NOT_DATED = -1
"""The `issued_at` of a weather row that gives none."""


def plain_name(text: str) -> str:
    """An id as it is stored: trimmed, and with one spelling for each accented letter."""
    return normalize("NFC", text).strip()


class Kind(StrEnum):
    """An input topic."""

    ASSETS = "assets"
    READINGS = "readings"
    PRICES = "prices"
    IMBALANCE = "imbalance"
    WEATHER = "weather"
    SIGNALS = "signals"
    TRADES = "trades"
    GRID = "grid"


class Output(StrEnum):
    """A topic that only flexcast writes. It also writes to the signals topic."""

    FORECASTS = "forecasts"
    MODELS = "models"
    ENVELOPES = "envelopes"
    BIDS = "bids"
    DEAD_LETTERS = "dead-letters"


GRID_QUANTITIES = ("co2_g_per_kwh", "frequency_hz", "voltage_pu", "feeder_load_kw")


@dataclass(frozen=True)
class Asset:
    """One registration. A later one for the same id replaces it whole."""

    asset_id: str
    max_kw: float
    group: str | None = None
    active_from: int | None = None
    active_until: int | None = None
    min_price_per_mwh: float | None = None
    max_price_per_mwh: float | None = None
    contract: str = Contract.POOL.value
    """One of `Contract`."""
    markup_per_mwh: float = 0.0


@dataclass(frozen=True)
class Readings:
    """Energy over `start`..`end`; where the two are equal, `kwh` is a register's running total."""

    asset_id: Names
    start: Ints
    end: Ints
    kwh: Floats
    state_of_charge: Floats
    """From 0 to 1 at `end`, where the controller reports it; else NaN."""


@dataclass(frozen=True)
class Prices:
    """Spot or imbalance prices, whose `key` is a zone, or signals, whose `key` is an asset."""

    key: Names
    start: Ints
    end: Ints
    price_per_mwh: Floats


@dataclass(frozen=True)
class WeatherSamples:
    """One of the weather's `VARIABLES` per row."""

    time: Ints
    variable: Names
    value: Floats
    issued_at: Ints


@dataclass(frozen=True)
class Trades:
    """Energy bought, or if negative sold, with None and NaN for what a row leaves out."""

    start: Ints
    end: Ints
    kwh: Floats
    block: Names
    price_per_mwh: Floats
    trade_id: Names
    """A row without one is the whole day-ahead purchase for its span."""
    market: Names
    """One of `MARKET_NAMES`."""


@dataclass(frozen=True)
class GridConditions:
    """One of `GRID_QUANTITIES` per row, for a group of assets or, with "", for the whole zone."""

    group: Names
    time: Ints
    quantity: Names
    value: Floats


Records: TypeAlias = list[Asset] | Readings | Prices | WeatherSamples | Trades | GridConditions
