"""The fleet of one delivery day, as the store knows it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import sqlalchemy as sa

from flexcast.infra.records import GRID_QUANTITIES, LATEST_TIME, PRICE_GRID_MINUTES, Asset, Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import assets, meters, pauses, series, terms
from flexcast.models.arrays import Bools, Floats
from flexcast.models.billing import Terms
from flexcast.models.calendar import MarketCalendar
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import SENT_DAYS, Fleet
from flexcast.models.grid.conditions import LOOK_BACK_DAYS
from flexcast.models.grid_condition import Condition
from flexcast.models.learning.outlook import Outlook
from flexcast.models.metering.quality import Quality, without_excess

_COUNTED = (Quality.MEASURED.value, Quality.ESTIMATED.value)


def load_fleet(
    connection: sa.Connection, settings: Settings, day: date, outlooks: Mapping[str, Outlook]
) -> Fleet:
    """The assets that are active during any of the day. It may have none."""
    members = active_assets(connection, settings.calendar, day)
    return fleet_of(connection, settings, day, members, outlooks)


def fleet_of(
    connection: sa.Connection,
    settings: Settings,
    day: date,
    members: Sequence[Asset],
    outlooks: Mapping[str, Outlook],
) -> Fleet:
    calendar, periods = settings.calendar, settings.calendar.periods_of(day)
    agreed = terms.of_day(connection, day, members, settings.signals.flat_price_per_mwh)
    ids = tuple(asset.asset_id for asset in members)
    bounds = np.reshape([_bounds(asset, settings.signals) for asset in members], (-1, 2))
    before = range(periods.start - SENT_DAYS * calendar.periods_per_day, periods.start)
    return Fleet(
        calendar=calendar,
        day=day,
        asset_ids=ids,
        max_kw=np.array([asset.max_kw for asset in members]),
        min_price_per_mwh=bounds[:, 0],
        max_price_per_mwh=bounds[:, 1],
        paused=load_paused(connection, ids),
        active=activity(members, calendar, periods),
        outlooks=tuple(outlooks.get(asset_id) for asset_id in ids),
        sent=load_sent(connection, calendar, ids, before),
        groups=tuple(asset.group for asset in members),
        group_limits_kw=settings.grid.limits_kw,
        contracts=agreed.contracts,
    )


def load_terms(
    connection: sa.Connection, settings: Settings, fleet: Fleet, anew: bool = False
) -> Terms:
    """Those that were fixed for the fleet's day or, `anew`, the present ones."""
    registered, flat = assets.load(connection), settings.signals.flat_price_per_mwh
    members = [registered.get(name) or Asset(name, 0.0) for name in fleet.asset_ids]
    fixed = terms.of_day(connection, fleet.day, members, flat)
    return replace(terms.present(members, flat), probed=fixed.probed) if anew else fixed


def policy_on(connection: sa.Connection, settings: Settings, day: date) -> SignalPolicy:
    """The present policy, with the flat price that holds on a day."""
    flat = terms.flat_price(connection, day)
    return settings.signals if flat is None else with_flat_price(settings.signals, flat)


def with_flat_price(policy: SignalPolicy, flat: float) -> SignalPolicy:
    """The bounds may have moved with the flat price since."""
    low, high = min(policy.min_price_per_mwh, flat), max(policy.max_price_per_mwh, flat)
    return replace(policy, flat_price_per_mwh=flat, min_price_per_mwh=low, max_price_per_mwh=high)


def active_assets(connection: sa.Connection, calendar: MarketCalendar, day: date) -> list[Asset]:
    registered = list(assets.load(connection).values())
    active = activity(registered, calendar, calendar.periods_of(day)).any(axis=1)
    return [registered[row] for row in np.flatnonzero(active)]


def load_paused(connection: sa.Connection, asset_ids: Sequence[str]) -> Bools:
    paused = pauses.load(connection)
    return np.array([name in paused or pauses.WHOLE_FLEET in paused for name in asset_ids], bool)


def load_sent(
    connection: sa.Connection, calendar: MarketCalendar, asset_ids: Sequence[str], periods: range
) -> Floats:
    """(A, periods): the latest revision of each signal, or NaN."""
    return series.load_table(connection, calendar, Kind.SIGNALS, asset_ids, periods)


def load_metered(connection: sa.Connection, fleet: Fleet) -> tuple[Floats, Bools]:
    """(A, T) each: the use, and which readings are held for review.

    Use is NaN where an asset is not active, or its meter gave no whole, credible period.
    """
    kwh, quality = meters.load_table(connection, fleet.calendar, fleet.asset_ids, fleet.periods)
    kwh[~(np.isin(quality, _COUNTED) & fleet.active)] = np.nan
    held = (quality == Quality.HELD.value) & fleet.active
    return without_excess(kwh, fleet.max_kw[:, None], fleet.calendar.period_hours), held


def load_conditions(
    connection: sa.Connection, calendar: MarketCalendar, day: date
) -> list[Condition]:
    """The grid's samples for the day, and for the days before it that stand in for missing ones."""
    cells = replace(calendar, period_minutes=PRICE_GRID_MINUTES)
    first = cells.periods_of(day - timedelta(days=LOOK_BACK_DAYS)).start
    span, conditions = range(first, cells.periods_of(day).stop), []
    for quantity in GRID_QUANTITIES:
        wanted = dict.fromkeys(series.keys(connection, quantity), span)
        for group, values in series.load_each(connection, cells, quantity, wanted).items():
            if len(sampled := np.flatnonzero(~np.isnan(values))):
                time = (first + sampled) * cells.period_seconds
                conditions.append(Condition(group, quantity, time, values[sampled]))
    return conditions


def activity(members: Sequence[Asset], calendar: MarketCalendar, periods: range) -> Bools:
    """(A, periods): whether each asset is in the fleet for any part of each period."""
    starts = np.array(periods) * calendar.period_seconds
    since = np.array([asset.active_from or 0 for asset in members])[:, None]
    until = np.array([asset.active_until or LATEST_TIME for asset in members])[:, None]
    return (since < starts + calendar.period_seconds) & (starts < until)


def _bounds(asset: Asset, policy: SignalPolicy) -> tuple[float, float]:
    """An asset's own bound holds, even where it lies beyond the project's opposite one."""
    low, high = asset.min_price_per_mwh, asset.max_price_per_mwh
    if low is None:
        low = policy.min_price_per_mwh if high is None else min(policy.min_price_per_mwh, high)
    return low, max(policy.max_price_per_mwh, low) if high is None else high
