"""A delivery day's orders, trades and prices, held against one another. See docs/position.md."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum
from hashlib import sha256

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.fleet_day import active_assets
from flexcast.infra.loading.orders import intraday_range, outcomes, placed_bid
from flexcast.infra.loading.totals import load_outlooks
from flexcast.infra.records import Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import bids, confirmations, purchases, series, trades
from flexcast.infra.store.bids import Bid
from flexcast.infra.store.purchases import PlanBasis
from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.trading import plausibility
from flexcast.models.trading.position import Position

SAME_KWH, SAME_PER_MWH = 0.5, 0.005
"""Files round volumes to whole kWh at worst, and prices to cents."""


class Subject(StrEnum):
    TRADES = "trades"
    PRICES = "prices"
    PLAN = "plan"


@dataclass(frozen=True)
class Doubt:
    """Something that a person should correct, or confirm."""

    subject: Subject
    reason: str
    digest: str
    """Of the numbers in doubt."""


@dataclass(frozen=True)
class DayBook:
    day: date
    position: Position
    traded: trades.Traded
    spot_per_mwh: Floats
    """Those of the trades where none was published, and NaN where neither has one."""
    bids: tuple[Bid, ...]
    """Every version of the day-ahead bid."""
    placed: Bid | None
    """The one that the auction has."""
    by_hand_kwh: Floats
    """Intraday trades beyond what flexcast ordered."""
    basis: PlanBasis | None
    doubts: tuple[Doubt, ...] = ()
    """About the trades and the prices. Those that a person has confirmed are left out."""
    outdated: Doubt | None = None
    """How the signals no longer follow them."""

    @property
    def is_in_doubt(self) -> bool:
        """Day-ahead trades that cover only part of the day count as a doubt."""
        return bool(self.doubts or 0 < np.isnan(self.traded.kwh).mean() < 1)

    @property
    def followed_kwh(self) -> Floats:
        return np.nan_to_num(self.position.day_ahead_kwh) + self.by_hand_kwh


def load_book(connection: sa.Connection, settings: Settings, day: date) -> DayBook:
    book, confirmed = _bare_book(connection, settings, day), confirmations.of_day(connection, day)
    doubts = (
        *_trade_doubts(connection, settings.calendar, book),
        *_price_doubts(connection, settings, book),
    )
    outdated = _outdated(book)
    return replace(
        book,
        doubts=tuple(doubt for doubt in doubts if doubt.digest not in confirmed),
        outdated=outdated if outdated and outdated.digest not in confirmed else None,
    )


def may_be_outdated(connection: sa.Connection, settings: Settings, day: date) -> bool:
    """Quicker than `load_book`, as it works out no doubts and ignores what has been confirmed."""
    return _outdated(_bare_book(connection, settings, day)) is not None


def forecast_kwh(connection: sa.Connection, calendar: MarketCalendar, day: date) -> Floats | None:
    """(T,): the sum of the forecasts that have been issued for the day's assets, if any has."""
    members = active_assets(connection, calendar, day)
    outlooks = load_outlooks(connection, calendar, day)
    each = [outlooks[one.asset_id].mean_kwh for one in members if one.asset_id in outlooks]
    return sum(each, np.zeros(len(calendar.periods_of(day)))) if each else None


def mwh(kwh: Floats | float) -> str:
    """A volume, or the sum of a series, as it stands in a sentence."""
    return f"{np.sum(kwh) / KWH_PER_MWH + 0.0:,.3f} MWh"


def _bare_book(connection: sa.Connection, settings: Settings, day: date) -> DayBook:
    calendar, periods = settings.calendar, settings.calendar.periods_of(day)
    traded, versions = trades.load(connection, calendar, periods), bids.versions(connection, day)
    published = series.load(connection, calendar, Kind.PRICES, periods)
    by_hand = (
        intraday_range(calendar, day, bids.versions(connection, day, market)).beyond(kwh)
        for market, kwh in traded.intraday_kwh.items()
    )
    return DayBook(
        day,
        purchases.position_of(connection, day, traded),
        traded,
        np.where(np.isnan(published), traded.price_per_mwh, published),
        tuple(versions),
        placed_bid(settings, versions),
        sum(by_hand, np.zeros(len(periods))),
        purchases.basis_of(connection, day),
    )


def _trade_doubts(
    connection: sa.Connection, calendar: MarketCalendar, book: DayBook
) -> Iterator[Doubt]:
    day, kwh, uncovered = book.day, book.followed_kwh, np.isnan(book.traded.kwh)

    def doubt(reason: str, numbers: Floats = kwh) -> Doubt:
        return Doubt(Subject.TRADES, f"the trades for {day} {reason}", _digest("trades", numbers))

    if (overruled_kwh := book.traded.overruled_kwh) > SAME_KWH * len(kwh):
        yield doubt(
            f"disagree by {mwh(overruled_kwh)}: rows without a trade_id are taken as the whole"
            " day-ahead purchase, but those with one say otherwise",
            np.append(kwh, overruled_kwh),
        )
    is_all_intraday = uncovered.all() and book.placed is None and book.position.kwh.all()
    if is_all_intraday and book.by_hand_kwh.any():
        kwh = book.position.kwh
    elif uncovered.any() and not (book.position.assumed.all() and book.by_hand_kwh.any()):
        return
    elif book.bids:
        versions = (book.placed, book.bids[-1]) if book.placed else book.bids
        possible = [outcome for bid in versions for outcome in outcomes(calendar, bid)]
        if (misfit_kwh := plausibility.misfit_kwh(kwh, possible)) is not None:
            yield doubt(
                f"do not fit the orders: they come to {mwh(kwh)}, and are {mwh(misfit_kwh)} from"
                " anything that the bid could buy"
            )
        return
    expected = forecast_kwh(connection, calendar, day)
    if expected is not None and plausibility.is_out_of_scale(kwh, expected):
        yield doubt(f"come to {mwh(kwh)}, where the forecast is {mwh(expected)}", kwh)


def _price_doubts(connection: sa.Connection, settings: Settings, book: DayBook) -> Iterator[Doubt]:
    calendar, day, spot = settings.calendar, book.day, book.spot_per_mwh
    if np.isnan(spot).all():
        return
    days = [calendar.periods_of(day - n * ONE_DAY) for n in range(plausibility.USUAL_DAYS, 0, -1)]
    past = series.load(connection, calendar, Kind.PRICES, range(days[0].start, days[-1].stop))
    earlier = np.split(past, [periods.start - days[0].start for periods in days[1:]])
    level = f"average {plausibility.price_level(spot):,.2f} {settings.currency} per MWh"
    if (usual := plausibility.usual_level_if_far(spot, earlier)) is not None:
        reason = f"{level}, where {usual:,.2f} is usual, as in another currency or unit"
    elif plausibility.prices_disagree(spot, book.traded.price_per_mwh):
        traded_level = plausibility.price_level(book.traded.price_per_mwh)
        reason = f"{level}, and are not those of the trades, which average {traded_level:,.2f}"
    else:
        return
    yield Doubt(Subject.PRICES, f"the prices for {day} {reason}", _digest("prices", spot))


def _outdated(book: DayBook) -> Doubt | None:
    basis, kwh, spot = book.basis, book.followed_kwh, book.spot_per_mwh
    if basis is None:
        return None
    if np.abs(kwh - basis.followed_kwh).max() > SAME_KWH:
        change = f"were planned for {mwh(basis.followed_kwh)}, but the trades now give {mwh(kwh)}"
        change += ", in other periods" * (mwh(basis.followed_kwh) == mwh(kwh))
    elif basis.spot_per_mwh is not None and np.abs(spot - basis.spot_per_mwh).max() > SAME_PER_MWH:
        change = "were planned on prices that have been corrected since"
    else:
        return None
    digest = _digest("plan", np.concatenate([basis.followed_kwh, kwh, spot]))
    return Doubt(Subject.PLAN, f"the signals for {book.day} {change}", digest)


def _digest(subject: str, numbers: Floats) -> str:
    return f"{subject}:{sha256((np.nan_to_num(numbers).round(3) + 0.0).tobytes()).hexdigest()}"
