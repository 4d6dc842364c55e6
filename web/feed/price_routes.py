"""An asset's prices, in the form that evcc reads."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import lru_cache

import msgspec
from fastapi import APIRouter, HTTPException, Request, Response

from flexcast.infra.exports.inputs import signals_of
from flexcast.infra.exports.output import numbers
from flexcast.infra.exports.scope import EARLIEST_DAY, LATEST_DAY
from flexcast.infra.messages.timestamps import format_time
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar
from flexcast.web.feed.door import Door, token_of
from flexcast.web.feed.fetch_log import FetchLog

READERS = 4
"""Threads. A choice: enough to overlap the waits for a database, and more only contend."""

_time = lru_cache(maxsize=1024)(format_time)
"""Every asset asks for the same few days."""


class Rate(msgspec.Struct, gc=False):
    """The price per kWh, in the project's currency, from `start` to `end`."""

    start: str
    end: str
    value: float


_RATES = {"type": "array", "items": msgspec.json.schema(Rate)["$defs"][Rate.__name__]}
_OPERATION = {
    "parameters": [
        {"name": "asset_id", "in": "path", "required": True, "schema": {"type": "string"}},
        {"name": "day", "in": "query", "schema": {"type": "string", "format": "date"}},
    ],
    "security": [{"HTTPBearer": []}],
    "responses": {"200": {"content": {"application/json": {"schema": _RATES}}}},
}


def price_routes(calendar: MarketCalendar, door: Door, fetches: FetchLog) -> APIRouter:
    """A whole fleet asks at once, and FastAPI's injection of arguments would double the work.

    So this route reads its own, and is described by hand.
    """
    router, readers = APIRouter(), ThreadPoolExecutor(READERS)
    seconds, last = calendar.period_seconds, calendar.periods_of(LATEST_DAY).stop

    @router.get("/v1/assets/{asset_id:path}/prices", openapi_extra=_OPERATION)
    async def prices(request: Request) -> Response:
        """One delivery day's prices or, without a day, all from the present period on."""
        asked = request.path_params["asset_id"], request.query_params.get("day")
        body = await asyncio.wrap_future(readers.submit(rates, await token_of(request), *asked))
        return Response(body, 200, {"Cache-Control": "no-store"}, "application/json")

    def rates(token: str, asset_id: str, day: str | None) -> bytes:
        with door.visit(token) as (caller, connection):
            caller.must_be(asset_id)
            ahead = range(calendar.period_at(caller.now), last)
            wanted = ahead if day is None else calendar.periods_of(_parse_day(day))
            periods, per_mwh = signals_of(connection, calendar, caller.asset, wanted)
        starts = (periods * seconds).tolist()
        fetches.note(caller, starts[-1] + seconds if starts else 0)
        values = numbers(per_mwh / KWH_PER_MWH)
        times = map(_time, starts), map(_time, (periods * seconds + seconds).tolist())
        return msgspec.json.encode(list(map(Rate, *times, values)))

    return router


def _parse_day(text: str) -> date:
    try:
        if EARLIEST_DAY < (day := date.fromisoformat(text)) < LATEST_DAY:
            return day
    except ValueError:
        pass
    raise HTTPException(400, "day must be a date such as 2024-03-05, in the years 2000 to 2099")
