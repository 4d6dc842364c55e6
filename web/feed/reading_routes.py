"""An asset's readings, checked as the stream would check them, and put on their topic."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, HTTPException, Request

from flexcast.infra.messages.decoding import Expected, decode
from flexcast.infra.messages.forms import ReadingMessage
from flexcast.infra.project import Project
from flexcast.infra.records import MAX_MESSAGE_BYTES, Kind
from flexcast.infra.topics.log import Batch
from flexcast.web.feed.door import IN_SCHEMA, Caller, Door
from flexcast.web.feed.request_limits import BYTES_PER_REQUEST, MAX_BODY_BYTES, limited_body

PUBLISHERS = 8
"""Threads of their own, so that a broker that is down holds up no fetch of prices. A choice."""


def reading_routes(project: Project, door: Door) -> APIRouter:
    router, publishers = APIRouter(dependencies=IN_SCHEMA), ThreadPoolExecutor(PUBLISHERS)
    message = msgspec.json.schema(ReadingMessage)["$defs"][ReadingMessage.__name__]
    schema = {"anyOf": [message, {"type": "array", "items": message}]}
    body_form = {"required": True, "content": {"application/json": {"schema": schema}}}

    @router.post(
        "/v1/assets/{asset_id:path}/readings",
        status_code=202,
        openapi_extra={"requestBody": body_form},
    )
    async def readings(
        caller: Annotated[Caller, Depends(door.admit)], asset_id: str, request: Request
    ) -> dict[str, int]:
        """One message of the readings topic, or a list of them. All are taken, or none."""
        caller.must_be(asset_id)
        body = await limited_body(request, MAX_BODY_BYTES)
        door.rate_limit.spend(caller.asset.asset_id, caller.now, len(body) // BYTES_PER_REQUEST)
        published = publishers.submit(_publish, project, caller, body)
        return {"accepted": await asyncio.wrap_future(published)}

    return router


def _publish(project: Project, caller: Caller, body: bytes) -> int:
    sent, asset_id = _objects(body), caller.asset.asset_id
    for fields in sent:
        if "asset_id" in fields:
            caller.must_be(str(fields["asset_id"]))
    values = [_message(n, fields | {"asset_id": asset_id}) for n, fields in enumerate(sent)]
    key, now, count = asset_id.encode(), int(caller.now.timestamp()), len(values)
    if any(len(key) + len(value) > MAX_MESSAGE_BYTES for value in values):
        raise HTTPException(413, f"a message may have {MAX_MESSAGE_BYTES:,} bytes")
    batch = Batch(Kind.READINGS, 0, [*range(count)], [key] * count, [*values], [now] * count, count)
    expected = Expected(project.settings.zone, project.settings.currency, now)
    unusable = decode(batch, expected).dead_letters
    if unusable:
        raise _refusal(unusable[0].offset, unusable[0].reason)
    return project.log.publish(Kind.READINGS, ((key, value) for value in values))


def _objects(body: bytes) -> list[dict[str, Any]]:
    form = dict[str, Any] | list[dict[str, Any]]
    try:
        sent = msgspec.json.decode(body.decode("utf-8-sig"), type=form)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise HTTPException(400, f"the body is no JSON object, or list of them: {error}") from None
    return sent if isinstance(sent, list) else [sent]


def _message(index: int, fields: dict[str, Any]) -> bytes:
    """Written anew, so that the topic gets exactly the fields that were checked."""
    try:
        return msgspec.json.encode(msgspec.convert(fields, ReadingMessage, strict=False))
    except msgspec.ValidationError as error:
        raise _refusal(index, str(error).replace("`$.", "`")) from None


def _refusal(index: int, reason: str) -> HTTPException:
    return HTTPException(400, f"message {index + 1} cannot be used, so none was taken: {reason}")
