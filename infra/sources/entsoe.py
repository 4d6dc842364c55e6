"""Prices from ENTSO-E's Transparency Platform, which needs a token."""

import io
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from flexcast.infra.files.containers.unpacking import ZIP_MAGIC
from flexcast.infra.files.formats.entsoe_document import has_main_series, refusal_reason
from flexcast.infra.files.limits import MAX_DOCUMENT_BYTES
from flexcast.infra.records import Kind
from flexcast.infra.sources import web
from flexcast.infra.zones import EIC_CODES, known_zone
from flexcast.models.errors import InvalidInputError

SERVICE = "ENTSO-E"
TOKEN_VARIABLE = "FLEXCAST_ENTSOE_TOKEN"
REQUEST_SPANS = {Kind.PRICES: timedelta(days=30), Kind.IMBALANCE: timedelta(days=10)}
"""A reply holds at most 100 series, and a zone has up to two a day; so none needs paging.

Users report that longer requests for imbalance prices are cut short.
"""


def price_replies(
    url: str, kind: Kind, zone: str, start: datetime, end: datetime
) -> Iterator[bytes]:
    """The documents that hold day-ahead or imbalance prices."""
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not token:
        raise InvalidInputError(f"{SERVICE} needs a token: put it in the variable {TOKEN_VARIABLE}")
    subject = _subject(kind, zone)
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    while start < end:
        until = min(start + REQUEST_SPANS[kind], end)
        span = {"periodStart": f"{start:%Y%m%d%H%M}", "periodEnd": f"{until:%Y%m%d%H%M}"}
        reply = web.get(SERVICE, url, subject | span | {"securityToken": token}, token)
        yield from (document.body for document in _unpacked(reply) if _has_prices(document))
        start = until


def _subject(kind: Kind, zone: str) -> dict[str, str]:
    name = known_zone(zone) or ""
    if name not in EIC_CODES:
        raise InvalidInputError(f"{SERVICE} has no zone {zone}; it has {', '.join(EIC_CODES)}")
    code = EIC_CODES[name]
    if kind is Kind.PRICES:
        auction = {"documentType": "A44", "contract_MarketAgreement.type": "A01"}
        return auction | {"in_Domain": code, "out_Domain": code}
    if name == "DE-LU":
        raise InvalidInputError(
            f"{SERVICE} has no imbalance prices for DE-LU as a zone: use `send imbalance FILE`"
        )
    return {"documentType": "A85", "controlArea_Domain": code}


def _unpacked(reply: web.Reply) -> list[web.Reply]:
    """Imbalance prices come as an archive of documents."""
    if not reply.body.startswith(ZIP_MAGIC):
        return [reply]
    try:
        with zipfile.ZipFile(io.BytesIO(reply.body)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_DOCUMENT_BYTES:
                raise reply.outage(f"an archive past the limit of {MAX_DOCUMENT_BYTES / 1e6:g} MB")
            return [replace(reply, body=archive.read(name)) for name in archive.namelist()]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise reply.outage("a damaged archive") from None


def _has_prices(reply: web.Reply) -> bool:
    """That there are none yet comes as an error document, with status 200 or 400.

    In outages the platform has answered 404, 400 and web pages. Every request has the same form, so
    only a refused token is taken as a refusal that will stand.
    """
    if reply.status in (401, 403):
        raise InvalidInputError(f"{SERVICE} does not accept the token in {TOKEN_VARIABLE}")
    try:
        reason = refusal_reason(reply.text)
    except InvalidInputError:
        raise reply.outage() from None
    if reason and reason.startswith("No matching data"):
        return False
    if reason or reply.status != 200 or "_MarketDocument" not in reply.text:
        raise reply.outage(reason)
    return has_main_series(reply.text)
