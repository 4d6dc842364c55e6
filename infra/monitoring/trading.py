"""Where the daily business stands: the bid, the signals, the last settlement, alerts and pauses."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import sqlalchemy as sa

from flexcast.infra.loading.day_book import load_book
from flexcast.infra.loading.orders import has_ended
from flexcast.infra.messages.timestamps import moment_at
from flexcast.infra.monitoring.positions import DayStanding, day_standing
from flexcast.infra.records import Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import alerts, bids, pauses, series, settlements, signal_runs, trades
from flexcast.infra.store.alerts import AlertKind
from flexcast.models.calendar import ONE_DAY, MarketCalendar

NO_BID = "none"
LIVE_FOR = timedelta(days=7)
"""A choice: how far back a traded day is still looked at."""


@dataclass(frozen=True)
class BidStanding:
    day: date
    state: str = NO_BID
    """Else one of `BidState`."""
    detail: str = ""
    made_at: datetime | None = None
    peak_mw: float | None = None


@dataclass(frozen=True)
class StandingAlert:
    kind: str
    day: date
    raised_at: datetime
    message: str
    subject: str = ""


@dataclass(frozen=True)
class Trading:
    live: bool
    """Whether a bid or a signal was made ahead of its day in the last week. If none was, the
    project is new or replays history, and no deadline can be missed."""
    gate_closure: datetime
    """The next one."""
    bid: BidStanding
    """For tomorrow."""
    last_bid: BidStanding | None
    last_signal_at: datetime | None
    signals_until: datetime | None
    prices_until: datetime | None
    settled_day: date | None
    imbalance: float | None
    """Σ |used − bought| / Σ |used|, on the last day that was settled."""
    fleet_paused: bool
    paused_assets: tuple[str, ...]
    alerts: tuple[StandingAlert, ...]
    days: tuple[DayStanding, ...]
    """Those that are being traded, recent ones whose bills rest on something in doubt and, in a
    replay, the newest one until it is settled."""
    margin: float | None
    """On the last day that was settled, if it is known."""


def trading(connection: sa.Connection, settings: Settings, now: datetime) -> Trading:
    calendar = settings.calendar
    today = calendar.day_of(calendar.period_at(now))
    gates = (calendar.gate(today + ahead * ONE_DAY) for ahead in (1, 2))
    bid_day = max(bids.days(connection), default=None)
    signal_day = _newest(connection, signal_runs.table.c.day)
    signalled_at = connection.scalar(sa.select(sa.func.max(signal_runs.table.c.made_at)))
    settled_day = _newest(connection, settlements.table.c.day)
    settled = settlements.versions(connection, settled_day)[-1] if settled_day else None
    prices = series.extent(connection, calendar, Kind.PRICES)
    paused = pauses.load(connection)
    standing = _told_once(alerts.standing(connection, int(now.timestamp())))
    live_days = _live_days(connection, calendar, today)
    refused = {alert.day for alert in standing if _is_told_by_its_day(alert, calendar, now)}
    traded = trades.days(connection, calendar, int(now.timestamp()))
    days = {day for day in (*live_days, *refused, *traded) if day >= today}
    days |= {day for day in (today, today + ONE_DAY) if live_days and day > min(live_days)}
    replayed = max(filter(None, (bid_day, signal_day)), default=None)
    if not days and replayed and not settlements.versions(connection, replayed):
        days = {replayed}
    days |= {d for d in live_days if d < today and load_book(connection, settings, d).doubts}
    return Trading(
        live=bool(live_days),
        gate_closure=next(gate for gate in gates if gate > now).astimezone(UTC),
        bid=_bid_standing(connection, today + ONE_DAY),
        last_bid=_bid_standing(connection, bid_day) if bid_day else None,
        last_signal_at=moment_at(signalled_at) if signalled_at else None,
        signals_until=calendar.start_of(calendar.periods_of(signal_day).stop)
        if signal_day
        else None,
        prices_until=calendar.start_of(prices.stop) if prices else None,
        settled_day=settled_day,
        imbalance=settled.imbalance_share if settled else None,
        fleet_paused=pauses.WHOLE_FLEET in paused,
        paused_assets=tuple(sorted(paused.keys() - {pauses.WHOLE_FLEET})),
        alerts=tuple(
            StandingAlert(
                alert.kind, alert.day, moment_at(alert.raised_at), alert.message, alert.subject
            )
            for alert in standing
            if not _is_told_by_its_day(alert, calendar, now)
        ),
        days=tuple(day_standing(connection, settings, day, now) for day in sorted(days)),
        margin=settled.margin if settled else None,
    )


def _live_days(connection: sa.Connection, calendar: MarketCalendar, today: date) -> set[date]:
    """The recent and coming days that were bid or signalled before they began."""
    days = set()
    for table in (bids.table, signal_runs.table):
        query = sa.select(table.c.day, table.c.made_at).where(table.c.day >= today - LIVE_FOR)
        for day, made_at in connection.execute(query).all():
            if made_at < calendar.periods_of(day).start * calendar.period_seconds:
                days.add(day)
    return days


def _told_once(standing: list[alerts.Alert]) -> list[alerts.Alert]:
    """A scheduled bid that fails adds a general alert to the one that names the cause."""
    causes = AlertKind.SUBMIT_FAILED, AlertKind.BID_REFUSED
    explained = {alert.day for alert in standing if alert.kind in causes}
    return [a for a in standing if a.kind != AlertKind.BID_FAILED or a.day not in explained]


def _is_told_by_its_day(alert: alerts.Alert, calendar: MarketCalendar, now: datetime) -> bool:
    """Once the gate has closed, no new try mends a bid. The day's position says what is left."""
    about_the_bid = (
        AlertKind.GATE_MISSED,
        AlertKind.SUBMIT_FAILED,
        AlertKind.BID_FAILED,
        AlertKind.BID_REFUSED,
    )
    if alert.kind not in about_the_bid or has_ended(calendar, alert.day, alert.raised_at):
        return False
    return now >= calendar.gate(alert.day)


def _bid_standing(connection: sa.Connection, day: date) -> BidStanding:
    bid = bids.of_day(connection, day)
    if bid is None:
        return BidStanding(day)
    return BidStanding(day, bid.state, bid.detail, moment_at(bid.made_at), bid.peak_mw)


def _newest(connection: sa.Connection, day: sa.Column[date]) -> date | None:
    return connection.scalar(sa.select(sa.func.max(day)))
