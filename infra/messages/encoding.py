"""Records, written as messages."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from math import isnan, nan
from typing import Any

import msgspec
import numpy as np

from flexcast.infra.messages.forms import MAX_BATCH_LENGTH
from flexcast.infra.messages.timestamps import format_time, parse_time
from flexcast.infra.records import (
    MAX_SPAN_MINUTES,
    NOT_DATED,
    Asset,
    GridConditions,
    Kind,
    Prices,
    Readings,
    Records,
    Trades,
    WeatherSamples,
)

Fields = dict[str, Any]

_json = msgspec.json.Encoder().encode
_raw_fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def encode(
    kind: Kind, records: Records, zone: str, batched: bool = False
) -> Iterator[tuple[bytes, bytes]]:
    """A key and a value for each row or, if `batched`, for each unbroken run of an asset's rows."""
    messages = _fields(kind, records)
    if batched and kind in (Kind.READINGS, Kind.SIGNALS):
        messages = _joined(messages, "kwh" if kind == Kind.READINGS else "price_per_mwh")
    for fields in messages:
        yield fields.get("asset_id", zone).encode(), _json(fields)


def per_period(batched: bytes) -> list[bytes]:
    """The single messages that a batched one stands for. Its lists must be of numbers.

    A fleet has millions a day, so each is put together from the batched one's own text.
    """
    fields = {name: bytes(text) for name, text in _raw_fields(batched).items()}
    columns = {n: text[1:-1].split(b",") for n, text in fields.items() if text.startswith(b"[")}
    columns["start"] = _starts(fields["start"], fields["minutes"], max(map(len, columns.values())))
    pairs = (
        _json(name) + b":" + (b"%s" if name in columns else text.replace(b"%", b"%%"))
        for name, text in fields.items()
    )
    rows = zip(*(columns[name] for name in fields if name in columns), strict=True)
    return list(map((b"{" + b",".join(pairs) + b"}").__mod__, rows))


@lru_cache(maxsize=256)
def _starts(start: bytes, minutes: bytes, count: int) -> list[bytes]:
    """As JSON, from JSON."""
    first, step = parse_time(msgspec.json.decode(start)), round(float(minutes) * 60)
    return [_json(format_time(first + index * step)) for index in range(count)]


def _fields(kind: Kind, records: Records) -> Iterator[Fields]:
    match records:
        case Readings():
            return (_reading(*row) for row in _rows(records))
        case Prices():
            key = "asset_id" if kind == Kind.SIGNALS else "zone"
            return (
                {key: name, **_span(start, end), "price_per_mwh": price}
                for name, start, end, price in _rows(records)
            )
        case WeatherSamples():
            return _weather(records)
        case Trades():
            return (_trade(*row) for row in _rows(records))
        case GridConditions():
            return (
                _without_nulls({"time": format_time(time), "group": group or None, quantity: value})
                for group, time, quantity, value in _rows(records)
            )
        case _:
            return map(_asset, records)


def _rows(columns: Readings | Prices | WeatherSamples | Trades | GridConditions) -> Iterator[Any]:
    return zip(*(np.asarray(column).tolist() for column in vars(columns).values()), strict=True)


def _span(start: int, end: int) -> Fields:
    minutes, seconds = divmod(end - start, 60)
    return {"start": format_time(start), "minutes": (end - start) / 60 if seconds else minutes}


def _reading(asset_id: str, start: int, end: int, kwh: float, state_of_charge: float) -> Fields:
    if start == end:
        fields = {"asset_id": asset_id, "time": format_time(start), "register_kwh": kwh}
    else:
        fields = {"asset_id": asset_id, **_span(start, end), "kwh": kwh}
    if not isnan(state_of_charge):
        fields["state_of_charge"] = state_of_charge
    return fields


def _weather(samples: WeatherSamples) -> Iterator[Fields]:
    """Neighbouring rows of one time and one forecast share a message."""
    for (time, issued_at), rows in groupby(_rows(samples), key=lambda row: (row[0], row[3])):
        dated = {} if issued_at == NOT_DATED else {"issued_at": format_time(issued_at)}
        yield {"time": format_time(time), **{row[1]: row[2] for row in rows}, **dated}


def _trade(
    start: int,
    end: int,
    kwh: float,
    block: str | None,
    price: float,
    trade_id: str | None,
    market: str | None,
) -> Fields:
    optional = {"block": block, "price_per_mwh": None if isnan(price) else price}
    return _without_nulls(
        {**_span(start, end), "kwh": kwh, **optional, "trade_id": trade_id, "market": market}
    )


def _asset(asset: Asset) -> Fields:
    usual = Asset("", nan)
    fields = {name: value for name, value in vars(asset).items() if value != getattr(usual, name)}
    for name in fields.keys() & {"active_from", "active_until"}:
        fields[name] = format_time(fields[name])
    return fields


def _without_nulls(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}


def _joined(messages: Iterable[Fields], value: str) -> Iterator[Fields]:
    """Join each asset's consecutive rows of one length, keeping the asset's order."""
    runs: dict[str, Fields] = {}
    for fields in messages:
        asset_id = fields["asset_id"]
        joinable = value in fields and "state_of_charge" not in fields
        if asset_id in runs and joinable and _continues(runs[asset_id], fields, value):
            runs[asset_id][value].append(fields[value])
            continue
        if asset_id in runs:
            yield runs.pop(asset_id)
        if joinable:
            runs[asset_id] = fields | {value: [fields[value]]}
        else:
            yield fields
    yield from runs.values()


def _continues(run: Fields, fields: Fields, value: str) -> bool:
    count, minutes = len(run[value]), run["minutes"]
    return (
        minutes == fields["minutes"]
        and count < min(MAX_BATCH_LENGTH, MAX_SPAN_MINUTES // minutes)
        and parse_time(fields["start"]) == parse_time(run["start"]) + count * round(minutes * 60)
    )
