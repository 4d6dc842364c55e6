"""Say what a day's work lacks. These checks are quick, so they run before Prefect is started."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.step_report import named
from flexcast.infra.loading.fleet_day import active_assets
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets, bids, meters, offsets, series, signal_runs, states, trades
from flexcast.infra.topics.log import Partition
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import MissingDataError


def check_bid(project: Project, day: date, replace: bool = False) -> None:
    with project.store.read() as connection:
        if replace or bids.of_day(connection, day) is None:
            check_readings(connection, project.calendar, day)


def check_signal(project: Project, day: date, replace: bool = False) -> None:
    with project.store.read() as connection:
        if not replace and signal_runs.last_plan(connection, day):
            return
        check_fleet(connection, project.calendar, day)
        if traded_kwh(connection, project.calendar, day) is None:
            _check_clearing(project, connection, day)
        day_prices(connection, project.settings, day)


def check_awaited_trades(project: Project, day: date) -> None:
    with project.store.read() as connection:
        awaited = project.settings.operations.wait_for_trades
        if awaited and traded_kwh(connection, project.calendar, day) is None:
            raise MissingDataError(f"no trades have been sent for {day}")


def check_settle(project: Project, day: date) -> None:
    with project.store.read() as connection:
        check_readings(connection, project.calendar, day)
        day_prices(connection, project.settings, day)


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


def day_prices(connection: sa.Connection, settings: Settings, day: date) -> Floats:
    """(T,): the day's spot prices, with those of the trades where none was published."""
    calendar, periods = settings.calendar, settings.calendar.periods_of(day)
    published = series.load(connection, calendar, Kind.PRICES, periods)
    traded = trades.load(connection, calendar, periods).price_per_mwh
    prices = np.where(np.isnan(published), traded, published)
    if np.isnan(prices).any():
        raise MissingDataError(
            f"{settings.zone} spot prices for {day} are missing {_gaps(calendar, periods, prices)}."
            " Use `send prices FILE` or `fetch prices`, then `stream`."
        )
    return prices


def traded_kwh(connection: sa.Connection, calendar: MarketCalendar, day: date) -> Floats | None:
    """None if the day has no trades. A gap is not taken for a zero."""
    periods = calendar.periods_of(day)
    kwh = trades.load(connection, calendar, periods).kwh
    if np.isnan(kwh).all():
        return None
    if np.isnan(kwh).any():
        raise MissingDataError(
            f"trades for {day} are missing {_gaps(calendar, periods, kwh)}."
            " Send the rest, with 0 kWh where nothing was bought."
        )
    return kwh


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


def _check_clearing(project: Project, connection: sa.Connection, day: date) -> None:
    if unread_messages(project, Kind.TRADES):
        raise MissingDataError("trades have been sent, but not read yet: run `stream` first")
    if bids.of_day(connection, day) is None:
        raise MissingDataError(
            f"there is no bid and there are no trades for {day}:"
            f" run `bid --day {day}`, or use `send trades FILE`"
        )


def _gaps(calendar: MarketCalendar, periods: range, values: Floats) -> str:
    missing = np.flatnonzero(np.isnan(values))
    first = format_time(periods[missing[0]] * calendar.period_seconds)
    return f"in {len(missing)} of its {len(periods)} periods, the first at {first}"
