"""Say what a day's work lacks. These checks are quick, so they run before Prefect is started."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, datetime, timedelta

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.step_report import named
from flexcast.flows.steps.submitting import check_gate
from flexcast.infra.exchange.submission import goes_to_exchange
from flexcast.infra.loading.day_book import DayBook, load_book
from flexcast.infra.loading.fleet_day import active_assets
from flexcast.infra.loading.orders import has_ended, is_replay
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import (
    assets,
    bids,
    meters,
    offsets,
    purchases,
    signal_runs,
    states,
    trades,
)
from flexcast.infra.topics.log import Partition
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import ImpossibleRequestError, MissingDataError
from flexcast.models.market_clock import DAY_AHEAD

_UNREAD_TRADES = "trades have been sent, but not read yet: run `stream` first"

TRADING_FOR = timedelta(days=7)
"""After a bid. A choice: a longer silence means that the fleet is supplied in another way."""


def check_bid(project: Project, day: date, now: datetime, replace: bool = False) -> None:
    with project.store.read() as connection:
        is_new = replace or bids.of_day(connection, day) is None
        if is_new:
            check_readings(connection, project.calendar, day)
    if is_new:
        check_gate(project, day, DAY_AHEAD, now)


def check_signal(project: Project, day: date, now: datetime, replace: bool = False) -> None:
    with project.store.read() as connection:
        book = load_book(connection, project.settings, day)
        if replace or needs_a_plan(project.settings, book, now):
            check_purchase(project, connection, book, now)


def needs_a_plan(settings: Settings, book: DayBook, now: datetime) -> bool:
    """A plan that is out of date is made again, unless prices are firm or no period is left."""
    if book.basis is None:
        return True
    calendar, is_firm = settings.calendar, settings.signals.correction == "off"
    is_ahead = calendar.period_at(now) < calendar.periods_of(book.day)[-1]
    return book.outdated is not None and is_ahead and not is_firm


def check_purchase(
    project: Project, connection: sa.Connection, book: DayBook, now: datetime
) -> None:
    """Whether the fleet may be steered to the day's position."""
    calendar, day = project.calendar, book.day
    check_fleet(connection, calendar, day)
    check_whole(calendar, book)
    if np.isnan(book.traded.kwh).all():
        _check_clearing(project, book, now)
    day_prices(project.settings, book)
    check_doubts(calendar, book, now)
    runs = signal_runs.of_day(connection, day)
    if has_ended(calendar, day, now) and runs and not has_ended(calendar, day, runs[0].made_at):
        raise ImpossibleRequestError(
            f"{day} is over. Its customers are billed at the prices that they were shown, so those"
            " cannot be changed."
        )


def check_intraday(project: Project, day: date, market: str, now: datetime) -> None:
    """Whether the day's position is known well enough to trade what is left of it."""
    calendar = project.calendar
    check_gate(project, day, market, now)
    if unread_messages(project, Kind.TRADES):
        raise MissingDataError(_UNREAD_TRADES)
    with project.store.read() as connection:
        check_readings(connection, calendar, day)
        book = load_book(connection, project.settings, day)
    check_whole(calendar, book)
    if not book.position.has_day_ahead and book.placed:
        _check_clearing(project, book, now)
        if not has_ended(calendar, day, now):
            check_awaited_trades(project, day)
    elif not book.position.has_day_ahead and now < calendar.gate(day):
        raise MissingDataError(f"the day-ahead auction for {day} is still open: run `bid` first")
    day_prices(project.settings, book)
    check_doubts(calendar, book, now)


def check_doubts(calendar: MarketCalendar, book: DayBook, now: datetime) -> None:
    """A replayed day risks nothing, so there a doubt is only told."""
    if book.doubts and not has_ended(calendar, book.day, now):
        raise MissingDataError(
            f"{', and '.join(doubt.reason for doubt in book.doubts)}. Send them again if they are"
            f" wrong, or run `confirm --day {book.day}` if they are right."
        )


def check_awaited_trades(project: Project, day: date) -> None:
    with project.store.read() as connection:
        traded = trades.load(connection, project.calendar, project.calendar.periods_of(day))
    if project.settings.operations.wait_for_trades and np.isnan(traded.kwh).all():
        raise MissingDataError(f"no trades have been sent for {day}")


def check_settle(project: Project, day: date) -> None:
    with project.store.read() as connection:
        check_readings(connection, project.calendar, day)
        day_prices(project.settings, load_book(connection, project.settings, day))


def check_fleet(connection: sa.Connection, calendar: MarketCalendar, day: date) -> list[Asset]:
    """The day's assets, of which there must be one."""
    if members := active_assets(connection, calendar, day):
        return members
    if assets.load(connection):
        raise MissingDataError(f"no asset is active on {day}: see active_from and active_until")
    raise MissingDataError(
        "the fleet is empty: no assets are registered. Use `send assets FILE`, then `stream`."
    )


def check_readings(connection: sa.Connection, calendar: MarketCalendar, day: date) -> None:
    members, metered = check_fleet(connection, calendar, day), meters.extents(connection, calendar)
    if not any(asset.asset_id in metered for asset in members):
        raise MissingDataError(
            "no registered asset has any readings. Use `send readings FILE`, then `stream`."
        )


def day_prices(settings: Settings, book: DayBook) -> Floats:
    """(T,): the day's spot prices, which must be whole."""
    if np.isnan(book.spot_per_mwh).any():
        gaps = _gaps(settings.calendar, book.day, book.spot_per_mwh)
        raise MissingDataError(
            f"{settings.zone} spot prices for {book.day} are missing {gaps}."
            " Use `send prices FILE` or `fetch prices`, then `stream`."
        )
    return book.spot_per_mwh


def check_whole(calendar: MarketCalendar, book: DayBook) -> None:
    """A gap among the day-ahead trades is not taken for a zero."""
    lacking = np.isnan(book.traded.kwh)
    if lacking.any() and not lacking.all():
        raise MissingDataError(
            f"trades for {book.day} are missing {_gaps(calendar, book.day, book.traded.kwh)}."
            " Send the rest, with 0 kWh where nothing was bought."
        )


def unread_messages(project: Project, *topics: Kind) -> Counter[str]:
    """How many messages the stream has yet to work off, for those topics that have any."""
    return unread_before(project, project.log.end_offsets(topics))


def unread_before(project: Project, ends: Mapping[Partition, int]) -> Counter[str]:
    with project.store.read() as connection:
        read = offsets.load(connection)
    unread: Counter[str] = Counter()
    for partition, end in ends.items():
        unread[partition[0]] += max(end - read.get(partition, 0), 0)
    return +unread


def unregistered_warning(connection: sa.Connection) -> tuple[str, ...]:
    strangers = sorted(states.load(connection).keys() - assets.load(connection).keys())
    if not strangers:
        return ()
    return (f"Left out, with readings but not registered (`send assets`): {named(strangers)}.",)


def _check_clearing(project: Project, book: DayBook, now: datetime) -> None:
    """Without day-ahead trades, only a bid that reached the auction can be taken as cleared."""
    calendar, day = project.calendar, book.day
    if unread_messages(project, Kind.TRADES):
        raise MissingDataError(_UNREAD_TRADES)
    if book.placed:
        if goes_to_exchange(project.settings, DAY_AHEAD) and not is_replay(calendar, book.placed):
            raise MissingDataError(f"the exchange's results for {day} have not come yet")
    elif not book.position.kwh.all():
        lack = "there is no bid and there are no trades for"
        if book.bids:
            lack = "no bid has reached the auction, and there are no trades, for"
        markets = [DAY_AHEAD] if has_ended(calendar, day, now) else calendar.open_markets(day, now)
        ways = [
            f"run `bid --day {day}`, or "
            if market == DAY_AHEAD
            else f"its gate has closed, so run `intraday --day {day} --market {market}`, and "
            for market in markets
        ]
        raise MissingDataError(f"{lack} {day}: {''.join(ways[:1])}use `send trades FILE`")


def _gaps(calendar: MarketCalendar, day: date, values: Floats) -> str:
    periods, missing = calendar.periods_of(day), np.flatnonzero(np.isnan(values))
    first = format_time(periods[missing[0]] * calendar.period_seconds)
    return f"in {len(missing)} of its {len(periods)} periods, the first at {first}"


def is_traded(project: Project, day: date) -> bool:
    """A day before the first bid is not, and the schedule must not buy all of it intraday."""
    with project.store.read() as connection:
        was_bid = any(day - TRADING_FOR <= other <= day for other in bids.days(connection))
        return was_bid or purchases.of_day(connection, project.calendar, day) is not None
