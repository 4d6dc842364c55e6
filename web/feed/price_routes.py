"""An asset's prices, in the form that evcc reads."""

from datetime import date
from typing import Annotated

import msgspec
from fastapi import APIRouter, HTTPException, Query, Response

from flexcast.infra.exports.inputs import signals_of
from flexcast.infra.exports.output import numbers
from flexcast.infra.exports.scope import EARLIEST_DAY, LATEST_DAY
from flexcast.infra.messages.timestamps import format_time
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar
from flexcast.web.feed.door import Door, Token
from flexcast.web.feed.fetch_log import FetchLog

DayText = Annotated[
    str | None,
    Query(description="A delivery day.", json_schema_extra={"format": "date"}),
]


class Rate(msgspec.Struct, gc=False):
    """The price per kWh, in the project's currency, from `start` to `end`."""

    start: str
    end: str
    value: float


def price_routes(calendar: MarketCalendar, door: Door, fetches: FetchLog) -> APIRouter:
    router, seconds = APIRouter(), calendar.period_seconds
    rates_schema = {"type": "array", "items": msgspec.json.schema(Rate)["$defs"]["Rate"]}

    @router.get(
        "/v1/assets/{asset_id:path}/prices",
        responses={200: {"content": {"application/json": {"schema": rates_schema}}}},
    )
    def prices(token: Token, asset_id: str, day: DayText = None) -> Response:
        """One day's prices or, without a day, all from the present period on."""
        with door.visit(token) as (caller, connection):
            caller.must_be(asset_id)
            ahead = range(calendar.period_at(caller.now), calendar.periods_of(LATEST_DAY).stop)
            wanted = ahead if day is None else calendar.periods_of(_parse_day(day))
            periods, per_mwh = signals_of(connection, calendar, caller.asset, wanted)
        starts = (periods * seconds).tolist()
        fetches.note(caller, starts[-1] + seconds if starts else 0)
        rates = [
            Rate(format_time(start), format_time(start + seconds), value)
            for start, value in zip(starts, numbers(per_mwh / KWH_PER_MWH), strict=True)
        ]
        headers = {"Cache-Control": "no-store"}
        return Response(msgspec.json.encode(rates), 200, headers, "application/json")

    return router


def _parse_day(text: str) -> date:
    try:
        if EARLIEST_DAY < (day := date.fromisoformat(text)) < LATEST_DAY:
            return day
    except ValueError:
        pass
    raise HTTPException(400, "day must be a date such as 2024-03-05, in the years 2000 to 2099")
