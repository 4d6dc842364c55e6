"""Day-ahead prices from ENTSO-E's Transparency Platform, which needs a token."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from flexcast.infra.files.formats.entsoe_document import refusal_reason
from flexcast.infra.sources import web
from flexcast.infra.zones import EIC_CODES, known_zone
from flexcast.models.errors import InvalidInputError

SERVICE = "ENTSO-E"
TOKEN_VARIABLE = "FLEXCAST_ENTSOE_TOKEN"
REQUEST_SPAN = timedelta(days=30)
"""A reply holds at most 100 series, and a zone has up to two a day; so none needs paging."""


def price_replies(url: str, zone: str, start: datetime, end: datetime) -> Iterator[bytes]:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not token:
        raise InvalidInputError(f"{SERVICE} needs a token: put it in the variable {TOKEN_VARIABLE}")
    code = EIC_CODES.get(known_zone(zone) or "")
    if code is None:
        raise InvalidInputError(f"{SERVICE} has no zone {zone}; it has {', '.join(EIC_CODES)}")
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    while start < end:
        until = min(start + REQUEST_SPAN, end)
        query = {
            "documentType": "A44",
            "contract_MarketAgreement.type": "A01",
            "in_Domain": code,
            "out_Domain": code,
            "periodStart": f"{start:%Y%m%d%H%M}",
            "periodEnd": f"{until:%Y%m%d%H%M}",
            "securityToken": token,
        }
        reply = web.get(SERVICE, url, query, token)
        if _has_prices(reply):
            yield reply.body
        start = until


def _has_prices(reply: web.Reply) -> bool:
    """That there are none yet comes as an error document, with status 200 or 400."""
    if reply.status in (401, 403):
        raise InvalidInputError(f"{SERVICE} does not accept the token in {TOKEN_VARIABLE}")
    try:
        reason = refusal_reason(reply.text)
    except InvalidInputError:
        raise reply.refusal() from None
    if reason and reason.startswith("No matching data"):
        return False
    if reason or reply.status != 200:
        raise reply.refusal(reason)
    return True
