"""Which bidding zones trade in Europe's coupled auction, whose days are Central European."""

import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

MARKET_TIMEZONE = "Europe/Brussels"
_COUPLED_COUNTRIES = (
    "AT BE BG CZ DE DK EE ES FI FR GER GR HR HU IE IT LT LU LV NL NO PL PT RO SE SI SK"
)


def keeps_market_time(zone: str, timezone: str) -> bool:
    """Whether days in `timezone` are the zone's delivery days. True for any other zone."""
    if re.split("[^A-Z]", zone.upper())[0] not in _COUPLED_COUNTRIES.split():
        return True
    seasons = (datetime(2025, month, 1, tzinfo=UTC) for month in (1, 7))
    ours, market = ZoneInfo(timezone), ZoneInfo(MARKET_TIMEZONE)
    return all(t.astimezone(ours).utcoffset() == t.astimezone(market).utcoffset() for t in seasons)
