"""Price signals as OpenADR 3.1 events, ready to be posted to a VTN's /events."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from flexcast.infra.messages.timestamps import format_time
from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError

MAX_TARGET_LENGTH = 128
"""From OpenADR 3.1's schema."""
_PROGRAM_ID = re.compile(r"[A-Za-z0-9_-]{1,128}")


def price_descriptor(currency: str) -> dict[str, str]:
    return {
        "objectType": "EVENT_PAYLOAD_DESCRIPTOR",
        "payloadType": "PRICE",
        "units": "KWH",
        "currency": currency,
    }


def events_by_day(
    calendar: MarketCalendar,
    asset_id: str,
    periods: Ints,
    price_per_mwh: Floats,
    currency: str,
    program_id: str,
) -> Iterator[dict[str, Any]]:
    """An event for each delivery day among the periods, or for each part of one that has gaps."""
    begin = 0
    while begin < len(periods):
        day = calendar.periods_of(calendar.day_of(int(periods[begin])))
        end = int(np.searchsorted(periods, day.stop))
        of_day = np.full(len(day), np.nan)
        of_day[periods[begin:end] - day.start] = price_per_mwh[begin:end]
        yield from price_events(calendar, asset_id, day.start, of_day, currency, program_id)
        begin = end


def price_events(
    calendar: MarketCalendar,
    asset_id: str,
    first: int,
    price_per_mwh: Floats,
    currency: str,
    program_id: str,
) -> list[dict[str, Any]]:
    """One event for each unbroken run of an asset's prices from period `first`; NaN breaks one.

    OpenADR's prices are per kWh. `program_id` is the id that the VTN gave the program.
    """
    if not _PROGRAM_ID.fullmatch(program_id):
        raise InvalidInputError("an OpenADR program id is 1 to 128 letters, digits, - or _")
    if len(asset_id) > MAX_TARGET_LENGTH:
        raise InvalidInputError(
            f"the id {asset_id!r} is longer than the {MAX_TARGET_LENGTH} characters "
            "that an OpenADR target may have"
        )
    edges = np.flatnonzero(np.diff(np.isfinite(price_per_mwh), prepend=False, append=False))
    events = []
    for begin, end in edges.reshape(-1, 2).tolist():
        start = format_time((first + begin) * calendar.period_seconds)
        events.append(
            {
                "programID": program_id,
                "eventName": f"Prices for {asset_id} from {start}",
                "targets": [asset_id],
                "payloadDescriptors": [price_descriptor(currency)],
                "intervalPeriod": {"start": start, "duration": f"PT{calendar.period_minutes}M"},
                "intervals": _intervals(price_per_mwh[begin:end]),
            }
        )
    return events


def _intervals(price_per_mwh: Floats) -> list[dict[str, Any]]:
    return [
        {"id": index, "payloads": [{"type": "PRICE", "values": [round(price / 1000, 9)]}]}
        for index, price in enumerate(price_per_mwh.tolist())
    ]
