"""The practice exchange's auctions: one for each market and delivery day."""

import re
from dataclasses import dataclass
from datetime import date, datetime

from flexcast.infra.exchange.auction_forms import AuctionContract, CurrencyLimits
from flexcast.infra.files.formats.entsoe_document import QUARTER_HOURS_SINCE
from flexcast.infra.messages.timestamps import moment_at
from flexcast.infra.settings.toml import Settings
from flexcast.models.calendar import ONE_DAY
from flexcast.models.market_clock import DAY_AHEAD

INTRADAY_LIMIT_EUR_PER_MWH = 9999.0
"""Europe's harmonised cap for intraday trading; the floor is its negative."""
_ID = re.compile(r"PRACTICE_([\w-]+)-(20\d\d)(\d\d)(\d\d)")


@dataclass(frozen=True)
class PracticeAuction:
    id: str
    market: str
    gate: datetime
    results_at: datetime
    contracts: list[AuctionContract]
    limits: CurrencyLimits


def closing_between(settings: Settings, start: datetime, end: datetime) -> list[PracticeAuction]:
    calendar = settings.calendar
    first, last = calendar.day_at(start), calendar.day_at(end) + ONE_DAY
    days = (first + n * ONE_DAY for n in range((last - first).days + 1))
    return [
        _auction(settings, market, day)
        for day in days
        for market in _auctioned_markets(settings)
        if start <= calendar.gate(day, market) <= end
    ]


def with_id(settings: Settings, auction_id: str) -> PracticeAuction | None:
    match = _ID.fullmatch(auction_id)
    if not match or match[1].lower() not in _auctioned_markets(settings):
        return None
    try:
        day = date(int(match[2]), int(match[3]), int(match[4]))
    except ValueError:
        return None
    return _auction(settings, match[1].lower(), day)


def _auctioned_markets(settings: Settings) -> list[str]:
    return [market.name for market in settings.calendar.market_clock.markets if market.gate]


def _auction(settings: Settings, market: str, day: date) -> PracticeAuction:
    calendar, auction_id = settings.calendar, f"PRACTICE_{market.upper()}-{day:%Y%m%d}"
    periods, gate = calendar.traded_periods(day, market), calendar.gate(day, market)
    start, end = periods.start * calendar.period_seconds, periods.stop * calendar.period_seconds
    step = 3600 if market == DAY_AHEAD and start < QUARTER_HOURS_SINCE.timestamp() else 900
    contracts = [
        AuctionContract(moment_at(begin), moment_at(begin + step), f"{auction_id}-{number:02}")
        for number, begin in enumerate(range(start, end, step), start=1)
    ]
    floor, cap = settings.market.price_limits(day)
    if market != DAY_AHEAD and settings.currency == "EUR":
        floor, cap = -INTRADAY_LIMIT_EUR_PER_MWH, INTRADAY_LIMIT_EUR_PER_MWH
    results_at = gate + calendar.market_clock.market(market).results_after
    limits = CurrencyLimits(settings.currency, floor, cap)
    return PracticeAuction(auction_id, market, gate, results_at, contracts, limits)
