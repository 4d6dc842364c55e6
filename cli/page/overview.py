"""What the page shows before an asset is picked: health, the fleet's days, earnings, the assets."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from flexcast.infra.monitoring.findings import is_history
from flexcast.infra.monitoring.health import Health, Stored
from flexcast.infra.monitoring.meters import stack
from flexcast.infra.monitoring.summary import summarise
from flexcast.infra.project import Project
from flexcast.infra.records import Asset, Kind
from flexcast.infra.settings import Settings
from flexcast.infra.store import forecasts, meters, purchases, series, settlements
from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.learning.outlook import Outlook
from flexcast.models.metering.quality import Quality

PAST_DAYS = 6
MOST_ASSETS_FOR_PAST_DAYS = 1000
"""A larger fleet is summed for today and tomorrow only, so that its page still loads quickly."""
EARNINGS_DAYS = 92
_COUNTED = (Quality.MEASURED.value, Quality.ESTIMATED.value)


@dataclass(frozen=True)
class _FleetDay:
    """One delivery day of every registered asset."""

    day: date
    outlooks: dict[str, Outlook]
    parameters: dict[str, str]
    kwh: Floats
    """(A, T), in the register's order; NaN where a meter gave nothing that can be believed."""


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
    with project.store.read() as connection:
        days = [
            _fleet_day(connection, calendar, stored.registered, today + n * ONE_DAY)
            for n in range(-past, 2)
        ]
        return data | {
            "history": is_history(stored, health.now, settings),
            "today": today,
            "today_starts": calendar.periods_of(today).start,
            "fleet": _fleet_totals(connection, calendar, days),
            "earnings": _earnings(connection),
            "assets": _asset_table(stored, *days[-2:]),
        }


def shown_day(health: Health, settings: Settings) -> date:
    """Today; for replayed history, the last day that has readings."""
    calendar, stored = settings.calendar, health.stored
    if stored and stored.metered_until and is_history(stored, health.now, settings):
        return calendar.day_of(calendar.period_at(stored.metered_until) - 1)
    return calendar.day_of(calendar.period_at(health.now))


def _fleet_day(
    connection: sa.Connection, calendar: MarketCalendar, registered: Mapping[str, Asset], day: date
) -> _FleetDay:
    periods, issued = calendar.periods_of(day), forecasts.of_day(connection, day)
    kwh = np.empty((0, len(periods)))
    if registered:
        loaded = meters.load_each(connection, calendar, dict.fromkeys(registered, periods))
        read, quality = stack(calendar, registered, loaded)
        kwh = np.where(np.isin(quality, _COUNTED), read, np.nan)
    outlooks = {name: Outlook.from_bytes(issued[name].outlook) for name in sorted(issued)}
    return _FleetDay(day, outlooks, {name: row.parameters for name, row in issued.items()}, kwh)


def _fleet_totals(
    connection: sa.Connection, calendar: MarketCalendar, days: list[_FleetDay]
) -> dict[str, Any]:
    first, end = calendar.periods_of(days[0].day).start, calendar.periods_of(days[-1].day).stop
    kwh = np.hstack([day.kwh for day in days])
    metered = np.count_nonzero(~np.isnan(kwh), axis=0)
    p10, p50, p90 = np.hstack([_summed_quantiles(day) for day in days])
    return {
        "first": first,
        "spot": series.load(connection, calendar, Kind.PRICES, range(first, end)),
        "p10": p10,
        "p50": p50,
        "p90": p90,
        "bought": np.concatenate([_bought_kwh(connection, calendar, day.day) for day in days]),
        # While most meters have yet to report a period, their sum would look like a collapse.
        "used": np.where(metered > metered.max() / 2, np.nansum(kwh, axis=0), np.nan),
        "metered": metered,
    }


def _summed_quantiles(day: _FleetDay) -> Floats:
    quantiles = [(o.p10_kwh, o.p50_kwh, o.p90_kwh) for o in day.outlooks.values()]
    return np.sum(quantiles, 0, np.float64) if quantiles else np.full((3, day.kwh.shape[1]), np.nan)


def _bought_kwh(connection: sa.Connection, calendar: MarketCalendar, day: date) -> Floats:
    bought = purchases.of_day(connection, calendar, day)
    return bought.kwh if bought else np.full(len(calendar.periods_of(day)), np.nan)


def _earnings(connection: sa.Connection) -> dict[str, list[Any]]:
    settled = settlements.latest(connection)[-EARNINGS_DAYS:]
    named = ("day", "saving", "cost", "imbalance_cost", "imbalance_share", "used_kwh")
    return {name: [getattr(day, name) for day in settled] for name in named}


def _asset_table(stored: Stored, today: _FleetDay, tomorrow: _FleetDay) -> dict[str, list[Any]]:
    """Columns, which are a third of the size of rows."""
    outlooks, parameters = (
        today.outlooks | tomorrow.outlooks,
        today.parameters | tomorrow.parameters,
    )
    totals = np.where(np.isnan(today.kwh).all(axis=1), np.nan, np.nansum(today.kwh, axis=1))
    used_kwh = dict(zip(stored.registered, totals.round(3).tolist(), strict=True))
    assets = [stored.registered.get(name) for name in stored.meters]
    trading, paused = stored.trading, set(stored.trading.paused_assets)
    return {
        "id": list(stored.meters),
        "group": [asset and asset.group for asset in assets],
        "max_kw": [asset and asset.max_kw for asset in assets],
        "meter": list(stored.meters.values()),
        "until": [stored.clocks.get(name) for name in stored.meters],
        "used_kwh": [used_kwh.get(name) for name in stored.meters],
        "response": [
            "paused" if trading.fleet_paused or name in paused else _response(outlooks.get(name))
            for name in stored.meters
        ],
        "model": [json.loads(parameters.get(name, "{}")).get("model") for name in stored.meters],
    }


def _response(outlook: Outlook | None) -> str | None:
    if outlook is None:
        return None
    return "flexible" if outlook.flexible else "inflexible" if outlook.known else "learning"
