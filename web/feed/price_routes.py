"""An asset's prices, in the form that evcc reads."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache, partial
from typing import NamedTuple

import msgspec
from fastapi import APIRouter, HTTPException, Request, Response

from flexcast.infra.exports.inputs import signals_of
from flexcast.infra.exports.output import numbers
from flexcast.infra.exports.scope import EARLIEST_DAY, LATEST_DAY
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.store import tokens
from flexcast.models.arrays import Floats, Ints
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar
from flexcast.web.feed.door import Caller, Door, token_of
from flexcast.web.feed.fetch_log import FetchLog
from flexcast.web.feed.gathering import Gathering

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


class _Question(NamedTuple):
    token_hash: str
    asset_id: str
    day: str | None


def price_routes(project: Project, door: Door, fetches: FetchLog) -> APIRouter:
    """A whole fleet asks at once, and FastAPI's injection of arguments would double the work.

    So this route reads its own, and is described by hand.
    """
    router, gathering = APIRouter(), Gathering(partial(_answer, project, door, fetches))

    @router.get("/v1/assets/{asset_id:path}/prices", openapi_extra=_OPERATION)
    async def prices(request: Request) -> Response:
        """One delivery day's prices or, without a day, all from the present period on."""
        asked = request.path_params["asset_id"], request.query_params.get("day")
        body = await gathering.ask(_Question(tokens.hash_of(await token_of(request)), *asked))
        return Response(body, 200, {"Cache-Control": "no-store"}, "application/json")

    return router


def _answer(
    project: Project, door: Door, fetches: FetchLog, questions: Sequence[_Question]
) -> list[bytes | Exception]:
    calendar, seconds = project.calendar, project.calendar.period_seconds
    replies: dict[int, bytes | Exception] = {}
    by_span: dict[range, dict[int, Caller]] = defaultdict(dict)
    with project.store.read() as connection:
        opened = tokens.assets_opened_by(connection, [each.token_hash for each in questions])
        for number, (token_hash, asset_id, day) in enumerate(questions):
            try:
                caller = door.let_in(token_hash, opened)
                caller.must_be(asset_id)
                span = _span(calendar, day, caller.now)
            except HTTPException as refusal:
                replies[number] = refusal
            else:
                by_span[span][number] = caller
        for span, callers in by_span.items():
            signals = signals_of(connection, calendar, (c.asset for c in callers.values()), span)
            for number, caller in callers.items():
                periods, per_mwh = signals[caller.asset.asset_id]
                fetches.note(caller, int(periods[-1] + 1) * seconds if len(periods) else 0)
                replies[number] = _rates(periods * seconds, seconds, per_mwh)
    return [replies[number] for number in range(len(questions))]


def _span(calendar: MarketCalendar, day: str | None, now: datetime) -> range:
    if day is None:
        return range(calendar.period_at(now), calendar.periods_of(LATEST_DAY).stop)
    return calendar.periods_of(_parse_day(day))


def _rates(starts: Ints, seconds: int, per_mwh: Floats) -> bytes:
    times = map(_time, starts.tolist()), map(_time, (starts + seconds).tolist())
    return msgspec.json.encode(list(map(Rate, *times, numbers(per_mwh / KWH_PER_MWH))))


def _parse_day(text: str) -> date:
    try:
        if EARLIEST_DAY < (day := date.fromisoformat(text)) < LATEST_DAY:
            return day
    except ValueError:
        pass
    raise HTTPException(400, "day must be a date such as 2024-03-05, in the years 2000 to 2099")
