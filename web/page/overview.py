"""What the page shows before an asset is picked: health, the fleet's days, earnings, the assets."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import msgspec
import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.controllers import Controller
from flexcast.infra.loading.totals import load_totals
from flexcast.infra.monitoring.findings import is_history
from flexcast.infra.monitoring.health import Health, Stored
from flexcast.infra.monitoring.meter_health import stack
from flexcast.infra.monitoring.status_json import summarise
from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import forecasts, meters, series, settlements
from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.metering.quality import Quality
from flexcast.models.totals.total_forecast import Total
from flexcast.web.page.book import book, position_series

PAST_DAYS = 6
"""With today, a week."""
MOST_ASSETS_FOR_PAST_DAYS = 1000
"""A larger fleet is summed for today and tomorrow only, so that its page still loads quickly."""
EARNINGS_DAYS = 92
"""The longest quarter of a year."""


class _Verdict(msgspec.Struct, gc=False):
    """What the table needs of a forecast's parameters."""

    model: str
    known: bool
    flexible: bool


def overview(project: Project, health: Health) -> dict[str, Any]:
    """Without a store, only the project and its health."""
    settings, stored = project.settings, health.stored
    named = ("zone", "timezone", "currency", "period")
    data = {
        "project": {name: getattr(settings, name) for name in named},
        "health": summarise(health, settings),
    }
    if stored is None:
        return data
    calendar, today = settings.calendar, shown_day(health, settings)
    past = PAST_DAYS if len(stored.registered) <= MOST_ASSETS_FOR_PAST_DAYS else 0
    days = [today + n * ONE_DAY for n in range(-past, 2)]
    periods = range(calendar.periods_of(days[0]).start, calendar.periods_of(days[-1]).stop)
    of_today = calendar.periods_of(today)
    with project.store.read() as connection:
        kwh = _believed_kwh(connection, calendar, stored.registered, periods)
        today_kwh = kwh[:, of_today.start - periods.start : of_today.stop - periods.start]
        return data | {
            "history": is_history(stored, health.now, settings),
            "today": today,
            "today_starts": of_today.start,
            "fleet": _use(kwh) | _plans(connection, calendar, days, periods),
            "book": book(connection, settings, days[-2:], health.now),
            "earnings": _earnings(connection),
            "assets": _asset_table(stored, today_kwh, _verdicts(connection, days[-2:])),
        }


def shown_day(health: Health, settings: Settings) -> date:
    """Today; for replayed history, the last day that has readings."""
    calendar, stored = settings.calendar, health.stored
    if stored and stored.metered_until and is_history(stored, health.now, settings):
        return calendar.day_of(calendar.period_at(stored.metered_until) - 1)
    return calendar.day_of(calendar.period_at(health.now))


def _believed_kwh(
    connection: sa.Connection,
    calendar: MarketCalendar,
    registered: Mapping[str, Asset],
    periods: range,
) -> Floats:
    """(A, T), in the register's order; NaN where a meter gave nothing that can be believed."""
    if not registered:
        return np.empty((0, len(periods)))
    loaded = meters.load_each(connection, calendar, dict.fromkeys(registered, periods))
    kwh, quality = stack(calendar, registered, loaded)
    whole = (quality == Quality.MEASURED.value) | (quality == Quality.ESTIMATED.value)
    return np.where(whole, kwh, np.nan)


def _use(kwh: Floats) -> dict[str, Any]:
    metered = np.count_nonzero(~np.isnan(kwh), axis=0)
    # While most meters have yet to report a period, their sum would look like a collapse.
    used_kwh = np.where(metered > metered.max() / 2, np.nansum(kwh, axis=0), np.nan)
    return {"used": used_kwh, "metered": metered}


def _plans(
    connection: sa.Connection, calendar: MarketCalendar, days: list[date], periods: range
) -> dict[str, Any]:
    totals = load_totals(connection, calendar, days[0], days[-1])
    p10, p50, p90 = np.hstack([_band(calendar, day, totals.get(day)) for day in days])
    return {
        "first": periods.start,
        "spot": series.load(connection, calendar, Kind.PRICES, periods),
        "p10": p10,
        "p50": p50,
        "p90": p90,
        **position_series(connection, calendar, days),
    }


def _band(calendar: MarketCalendar, day: date, total: Total | None) -> Floats:
    if total is None:
        return np.full((3, len(calendar.periods_of(day))), np.nan)
    return np.array([total.p10_kwh, total.p50_kwh, total.p90_kwh])


def _earnings(connection: sa.Connection) -> dict[str, list[Any]]:
    settled = settlements.latest(connection)[-EARNINGS_DAYS:]
    money = ("revenue", "cost", "margin", "saving", "imbalance_cost")
    named = ("day", *money, "imbalance_share", "used_kwh", "assumed_kwh")
    return {name: [getattr(day, name) for day in settled] for name in named}


def _verdicts(connection: sa.Connection, days: list[date]) -> dict[str, _Verdict]:
    """Each asset's newest among these days."""
    columns, decode = forecasts.table.c, msgspec.json.Decoder(_Verdict).decode
    query = sa.select(columns.asset_id, columns.parameters).where(columns.day.in_(days))
    newest = {row[0]: row[1] for row in connection.execute(query.order_by(columns.day)).all()}
    return {asset_id: decode(parameters) for asset_id, parameters in newest.items()}


def _asset_table(
    stored: Stored, today_kwh: Floats, verdicts: Mapping[str, _Verdict]
) -> dict[str, list[Any]]:
    """Columns, which are a third of the size of rows."""
    totals = np.where(np.isnan(today_kwh).all(axis=1), np.nan, np.nansum(today_kwh, axis=1))
    used_kwh = dict(zip(stored.registered, totals.round(3).tolist(), strict=True))
    assets = [stored.registered.get(name) for name in stored.meters]
    controllers = [stored.controllers.get(name) for name in stored.meters]
    paused = set(stored.registered if stored.trading.fleet_paused else stored.trading.paused_assets)
    return {
        "id": list(stored.meters),
        "group": [asset and asset.group for asset in assets],
        "max_kw": [asset and asset.max_kw for asset in assets],
        "meter": list(stored.meters.values()),
        "until": [stored.clocks.get(name) for name in stored.meters],
        "used_kwh": [used_kwh.get(name) for name in stored.meters],
        "response": [
            "paused" if name in paused else _response(verdicts.get(name)) for name in stored.meters
        ],
        "feed": [one and _feed_state(one, stored.trading.signals_until) for one in controllers],
        "fetched_at": [one and one.fetched_at for one in controllers],
        "model": [verdicts[name].model if name in verdicts else None for name in stored.meters],
    }


def _feed_state(controller: Controller, signals_until: datetime | None) -> str:
    if controller.is_behind:
        return "behind"
    has_all = controller.prices_until >= (signals_until.timestamp() if signals_until else 0)
    return "current" if has_all and controller.fetched_at else "awaited"


def _response(verdict: _Verdict | None) -> str | None:
    if verdict is None:
        return None
    return "flexible" if verdict.flexible else "inflexible" if verdict.known else "learning"
