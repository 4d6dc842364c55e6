"""Messages, checked and turned into records. One that cannot be used becomes a dead letter."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import nan
from typing import Any, NamedTuple

import msgspec
import numpy as np

from flexcast.infra.messages import forms
from flexcast.infra.messages.timestamps import format_time, parse_time
from flexcast.infra.records import (
    CELL_SECONDS,
    GRID_QUANTITIES,
    MAX_MESSAGE_BYTES,
    MAX_SPAN_MINUTES,
    NOT_DATED,
    PRICE_GRID_MINUTES,
    Asset,
    GridConditions,
    Kind,
    Prices,
    Readings,
    Records,
    Trades,
    WeatherSamples,
    plain_name,
)
from flexcast.infra.topics.log import Batch
from flexcast.infra.zones import same_zone
from flexcast.models.arrays import Ints
from flexcast.models.contracts import Contract
from flexcast.models.market_clock import DAY_AHEAD, MARKET_NAMES
from flexcast.models.weather import VARIABLES

CLOCK_TOLERANCE_SECONDS = 24 * 3600
"""How far ahead of our clock a reading may end. A choice."""

CAUSES = (
    "bad_field",
    "bad_json",
    "future_time",
    "no_key",
    "no_value",
    "other_currency",
    "other_zone",
    "too_large",
)

Rows = list[tuple[Any, ...]]


@dataclass(frozen=True)
class DeadLetter:
    topic: str
    partition: int
    offset: int
    received: int
    cause: str
    """One of `CAUSES`, to count by."""
    reason: str
    key: bytes | None
    payload: bytes | None


@dataclass(frozen=True)
class Signals(Prices):
    revision: Ints
    """From 1 for those that flexcast made, and 0 for a user's."""


@dataclass(frozen=True)
class ReceivedWeather(WeatherSamples):
    received: Ints
    """When each row reached the topic."""


@dataclass(frozen=True)
class Expected:
    """What a message is held against."""

    zone: str
    currency: str
    now: int


class _RefusalError(Exception):
    def __init__(self, cause: str, reason: str) -> None:
        super().__init__(reason)
        self.cause = cause


class Decoded(NamedTuple):
    records: Records
    dead_letters: list[DeadLetter]
    offsets: Ints
    """For each record, the offset of its message."""


def decode(batch: Batch, expected: Expected) -> Decoded:
    """The records of a batch, in order. A message is used whole or not at all."""
    to_rows, to_records = _READERS[Kind(batch.topic)]
    parse = msgspec.json.Decoder(forms.FORMS[batch.topic], strict=False).decode
    rows: Rows = []
    letters, ends = [], [0]
    for index, (key, value) in enumerate(zip(batch.keys, batch.values, strict=True)):
        try:
            if not key or not value or len(value) > MAX_MESSAGE_BYTES:
                raise _envelope_fault(key, value)
            rows += to_rows(parse(value), expected, batch.received[index])
        except (_RefusalError, msgspec.DecodeError, ValueError, RecursionError) as error:
            place = batch.topic, batch.partition, batch.offsets[index], batch.received[index]
            letters.append(DeadLetter(*place, *_explain(error), key, value))
        ends.append(len(rows))
    offsets = np.repeat(np.array(batch.offsets, np.int64), np.diff(ends))
    return Decoded(to_records(rows), letters, offsets)


def _envelope_fault(key: bytes | None, value: bytes | None) -> _RefusalError:
    if not value:
        return _RefusalError("no_value", "the message has no value")
    if not key:
        return _RefusalError("no_key", "the message has no key: key it by its asset or zone")
    return _RefusalError("too_large", f"the message is over {MAX_MESSAGE_BYTES:,} bytes")


def _explain(error: Exception) -> tuple[str, str]:
    match error:
        case _RefusalError():
            return error.cause, str(error)
        case msgspec.ValidationError():
            return "bad_field", str(error).replace("`$.", "`")
        case msgspec.DecodeError() | UnicodeDecodeError() | RecursionError():
            return "bad_json", f"the value is not a JSON object in UTF-8: {error}"
        case _:
            return "bad_field", str(error)


@lru_cache(maxsize=65_536)
def _name(field: str, text: str) -> str:
    """Trimmed and composed as a file's cells are. PostgreSQL cannot hold a NUL."""
    name = plain_name(text)
    if not name or "\0" in name:
        raise ValueError(f"{field} is blank, or holds a NUL character")
    return name


def _label(field: str, text: str | None) -> str | None:
    return _name(field, text) if text and not text.isspace() else None


def _choice(field: str, text: str | None, choices: Sequence[str]) -> str | None:
    label = _label(field, text)
    if label and label.lower() not in choices:
        raise ValueError(f"{field} must be one of {', '.join(choices)}, not {label[:40]!r}")
    return label and label.lower()


def _spans(start: int, step: int, values: Sequence[float | None]) -> list[tuple[int, int, float]]:
    if step * len(values) > MAX_SPAN_MINUTES * 60:
        raise ValueError(f"the values span more than {MAX_SPAN_MINUTES // 1440} days")
    return [
        (start + index * step, start + (index + 1) * step, value)
        for index, value in enumerate(values)
        if value is not None
    ]


def _market_spans(start: str, minutes: float, values: Any) -> list[tuple[int, int, float]]:
    begin = parse_time(start)
    if minutes % PRICE_GRID_MINUTES or begin % CELL_SECONDS:
        raise ValueError(f"start and minutes must lie on the {PRICE_GRID_MINUTES}-minute grid")
    return _spans(begin, round(minutes * 60), values if isinstance(values, list) else [values])


def _reading_rows(message: forms.ReadingMessage, expected: Expected, _: int) -> Rows:
    asset_id = _name("asset_id", message.asset_id)
    state = nan if message.state_of_charge is None else message.state_of_charge
    values = message.kw if message.kwh is None else message.kwh
    if values is not None and message.start is not None and message.minutes is not None:
        start, step = parse_time(message.start), round(message.minutes * 60)
        if not step:
            raise ValueError("minutes is less than a second")
        scale = step / 3600 if message.kwh is None else 1.0
        if isinstance(values, float):
            rows = [(asset_id, start, start + step, values * scale, state)]
        else:
            last = start + step * len(values)
            rows = [
                (asset_id, begin, end, value * scale, state if end == last else nan)
                for begin, end, value in _spans(start, step, values)
            ]
    elif message.register_kwh is not None and message.time is not None:
        time = parse_time(message.time)
        rows = [(asset_id, time, time, message.register_kwh, state)]
    else:
        raise ValueError("a reading needs start, minutes and kwh or kw; or time and register_kwh")
    if rows and rows[-1][2] > expected.now + CLOCK_TOLERANCE_SECONDS:
        ahead = format_time(rows[-1][2])
        raise _RefusalError("future_time", f"{ahead} is in the future: check the meter's clock")
    return rows


def _asset_rows(message: forms.AssetMessage, *_: object) -> Rows:
    times = message.active_from, message.active_until
    since, until = (parse_time(time) if time else None for time in times)
    low, high = message.min_price_per_mwh, message.max_price_per_mwh
    if since is not None and until is not None and since >= until:
        raise ValueError("active_from is not before active_until")
    if low is not None and high is not None and low > high:
        raise ValueError("min_price_per_mwh is above max_price_per_mwh")
    asset_id, group = _name("asset_id", message.asset_id), _label("group", message.group)
    contract = _choice("contract", message.contract, tuple(Contract)) or Contract.POOL.value
    terms = contract, message.markup_per_mwh or 0.0
    return [(asset_id, message.max_kw, group, since, until, low, high, *terms)]


def _price_rows(message: forms.PriceMessage, expected: Expected, _: int) -> Rows:
    if message.zone != expected.zone and not same_zone(message.zone, expected.zone):
        raise _RefusalError("other_zone", f"zone {message.zone!r} is not ours, {expected.zone}")
    if message.currency and message.currency.upper() != expected.currency:
        reason = f"currency {message.currency!r} is not ours, {expected.currency}"
        raise _RefusalError("other_currency", reason)
    spans = _market_spans(message.start, message.minutes, message.price_per_mwh)
    return [(expected.zone, *span) for span in spans]


def _signal_rows(message: forms.SignalMessage, *_: object) -> Rows:
    asset_id = _name("asset_id", message.asset_id)
    spans = _market_spans(message.start, message.minutes, message.price_per_mwh)
    return [(asset_id, *span, message.revision) for span in spans]


def _weather_rows(message: forms.WeatherMessage, _: Expected, received: int) -> Rows:
    time = parse_time(message.time)
    issued_at = parse_time(message.issued_at) if message.issued_at else NOT_DATED
    values = {name: value for name in VARIABLES if (value := getattr(message, name)) is not None}
    if not values:
        raise ValueError(f"a weather message needs one of {', '.join(VARIABLES)}")
    return [(time, name, value, issued_at, received) for name, value in values.items()]


def _trade_rows(message: forms.TradeMessage, *_: object) -> Rows:
    (span,) = _market_spans(message.start, message.minutes, message.kwh)
    price = nan if message.price_per_mwh is None else message.price_per_mwh
    trade_id = _label("trade_id", None if message.trade_id is None else str(message.trade_id))
    market = _choice("market", message.market, MARKET_NAMES)
    if trade_id is None and market not in (None, DAY_AHEAD):
        raise ValueError(
            f"a trade in {market} needs a trade_id: without one it would replace"
            " the day-ahead purchase"
        )
    return [(*span, _label("block", message.block), price, trade_id, market)]


def _grid_rows(message: forms.GridMessage, *_: object) -> Rows:
    group, time = _label("group", message.group) or "", parse_time(message.time)
    values = {quantity: getattr(message, quantity) for quantity in GRID_QUANTITIES}
    rows = [(group, time, name, value) for name, value in values.items() if value is not None]
    if not rows:
        raise ValueError(f"a grid message needs one of {', '.join(GRID_QUANTITIES)}")
    return rows


def _columns(record: Callable[..., Records], *types: type) -> Callable[[Rows], Records]:
    def to_records(rows: Rows) -> Records:
        return record(*(np.array([row[n] for row in rows], kind) for n, kind in enumerate(types)))

    return to_records


_READERS: dict[Kind, tuple[Callable[[Any, Expected, int], Rows], Callable[[Rows], Records]]] = {
    Kind.ASSETS: (_asset_rows, lambda rows: [Asset(*row) for row in rows]),
    Kind.READINGS: (_reading_rows, _columns(Readings, object, int, int, float, float)),
    Kind.PRICES: (_price_rows, _columns(Prices, object, int, int, float)),
    Kind.IMBALANCE: (_price_rows, _columns(Prices, object, int, int, float)),
    Kind.SIGNALS: (_signal_rows, _columns(Signals, object, int, int, float, int)),
    Kind.WEATHER: (_weather_rows, _columns(ReceivedWeather, int, object, float, int, int)),
    Kind.TRADES: (_trade_rows, _columns(Trades, int, int, float, object, float, object, object)),
    Kind.GRID: (_grid_rows, _columns(GridConditions, object, int, object, float)),
}
