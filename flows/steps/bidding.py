"""Make a day's bid, hold it to the operator's limits, store it and submit it."""

import json
from dataclasses import asdict
from datetime import date, datetime
from importlib.metadata import version

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.alerting import raise_alert
from flexcast.flows.steps.forecasting import check_forecasts
from flexcast.flows.steps.readiness import unregistered_warning
from flexcast.flows.steps.step_report import Report, named
from flexcast.flows.steps.submitting import hold_or_release
from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import alerts, bids, forecasts, purchases, series, weather
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.bids import Bid, BidAsset, BidState
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import ImpossibleRequestError
from flexcast.models.fleet.day import Fleet
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.market.plan import BidPlan
from flexcast.models.market.scenarios import MarketHistory, history_before, remembered_periods
from flexcast.models.period_series import PeriodSeries
from flexcast.models.trading.bid import plan_bid
from flexcast.models.weather import TEMPERATURE

STALE_DAYS = 3
"""A choice of when to warn: meters are often a day or two late."""
_MENDED_BY_A_BID = (AlertKind.FORECAST_FAILED, AlertKind.BID_REFUSED, AlertKind.BID_FAILED)


def stored_bid(project: Project, day: date) -> Bid | None:
    with project.store.read() as connection:
        return bids.of_day(connection, day)


def load_market_history(project: Project, day: date) -> MarketHistory:
    """The spot prices end where the day begins, even if later ones are known by now."""
    calendar, span = project.calendar, remembered_periods(day, project.calendar)
    with project.store.read() as connection:
        spot = PeriodSeries(span.start, series.load(connection, calendar, Kind.PRICES, span))
        return history_before(day, calendar, spot, weather.load(connection, calendar, span))


def plan_orders(project: Project, fleet: Fleet, history: MarketHistory) -> BidPlan:
    check_forecasts(fleet)
    return plan_bid(fleet, history, project.settings.market, project.settings.signals)


def enforce_limits(project: Project, plan: BidPlan, now: datetime) -> None:
    """Refuse a bid beyond a limit, with an alert. Nothing of it is stored or sent."""
    if breaches := _breaches(project.settings, plan):
        message = f"the bid for {plan.orders.day} is refused: {', and '.join(breaches)}"
        raise_alert(project, AlertKind.BID_REFUSED, plan.orders.day, now, message)
        raise ImpossibleRequestError(message)


def record_bid(
    project: Project,
    fleet: Fleet,
    history: MarketHistory,
    plan: BidPlan,
    replaced: Bid | None,
    now: datetime,
) -> Bid:
    """Store the bid, ready to be submitted. If another run was quicker, its bid holds."""
    orders = plan.orders.to_json(project.calendar)
    bid = Bid(
        day=fleet.day,
        version=replaced.version + 1 if replaced else 1,
        made_at=int(now.timestamp()),
        state=BidState.MADE.value,
        detail="",
        peak_mw=plan.orders.peak_mw,
        expected_cost=plan.expected_cost,
        expected_saving=plan.expected_saving,
        orders=json.dumps(orders),
        inputs=_inputs(project.settings, history),
        plan=plan.to_bytes(),
    )
    with project.store.write() as connection:
        if bids.add(connection, bid, _assets(connection, fleet)):
            hold_or_release(connection, project.settings, bid)
            alerts.resolve(connection, bid.day, *_MENDED_BY_A_BID)
        return bids.of_day(connection, bid.day) or bid


def report_bid(project: Project, day: date, kept: bool, notes: tuple[str, ...] = ()) -> Report:
    with project.store.read() as connection:
        bid = bids.of_day(connection, day)
        assert bid is not None
        members, strangers = bids.assets_of(connection, bid), unregistered_warning(connection)
        untimely = _timing_warnings(connection, project.calendar, bid)
    plan, currency = BidPlan.from_bytes(bid.plan), project.settings.currency
    lines = [
        f"Bid for {day} (version {bid.version}, {bid.state}): {len(members):,} assets,"
        f" {plan.steered_assets:,} of them flexible; up to {bid.peak_mw:g} MW, in"
        f" {len(plan.orders.curves.mw)} curves and {len(plan.orders.blocks)} blocks."
    ]
    if bid.expected_cost is not None:
        lines.append(
            f"Expected cost {bid.expected_cost:,.2f} {currency},"
            f" after saving {bid.expected_saving:,.2f}."
        )
    if kept:
        lines.append("This is the bid that was made before; --replace makes a new one.")
    warnings = (
        *notes,
        *plan.notes,
        *_input_warnings(project.settings, bid, members),
        *untimely,
        *strangers,
    )
    return Report("\n".join(lines), warnings)


def _breaches(settings: Settings, plan: BidPlan) -> list[str]:
    limits, peak_mw, cost = settings.operations, plan.orders.peak_mw, plan.expected_cost
    if cost is None:
        cost = settings.signals.flat_price_per_mwh * float(plan.baseline_kwh.sum()) / KWH_PER_MWH
    breaches = []
    if limits.max_bid_mw is not None and peak_mw > limits.max_bid_mw:
        breaches.append(f"its {peak_mw:g} MW is above max_bid_mw = {limits.max_bid_mw:g}")
    if limits.max_bid_cost is not None and cost > limits.max_bid_cost:
        breaches.append(
            f"its expected cost of {cost:,.2f} {settings.currency} is above"
            f" max_bid_cost = {limits.max_bid_cost:,.2f}"
        )
    return breaches


def _inputs(settings: Settings, history: MarketHistory) -> str:
    priced = history.first + np.flatnonzero(~np.isnan(history.spot_per_mwh))
    days = [str(settings.calendar.day_of(int(priced[end]))) for end in (0, -1) if len(priced)]
    return json.dumps(
        {
            "flexcast": version("flexcast"),
            **{name: asdict(getattr(settings, name)) for name in ("market", "signals", "grid")},
            "priced_days": days,
            "priced_periods": len(priced),
            "used_weather": bool(np.isfinite(history.weather[TEMPERATURE][-1])),
        }
    )


def _assets(connection: sa.Connection, fleet: Fleet) -> list[BidAsset]:
    metered_until = forecasts.metered_until(connection, fleet.day)
    roles = np.select(
        [~fleet.metered, fleet.paused, fleet.steered, fleet.known],
        ["unmetered", "paused", "steered", "inflexible"],
        "unknown",
    )
    columns = (roles, fleet.max_kw, fleet.min_price_per_mwh, fleet.max_price_per_mwh)
    return [
        BidAsset(name, role, kw, low, high, metered_until.get(name))
        for name, role, kw, low, high in zip(
            fleet.asset_ids, *(column.tolist() for column in columns), strict=True
        )
    ]


def _timing_warnings(connection: sa.Connection, calendar: MarketCalendar, bid: Bid) -> list[str]:
    due, warnings = calendar.start_of(calendar.issue_period(bid.day)), []
    if bid.made_at < due.timestamp():
        warnings.append(
            f"The forecasts for {bid.day} were not due until {due:%Y-%m-%dT%H:%MZ}. Those issued"
            " early never change, so no bid for that day will use the readings still to come."
        )
    if bid.state != BidState.CLEARED and purchases.of_day(connection, calendar, bid.day):
        warnings.append(
            f"Energy has been bought for {bid.day} already. `signal --replace` clears this bid in"
            " its place, unless trades were sent."
        )
    return warnings


def _input_warnings(settings: Settings, bid: Bid, members: list[BidAsset]) -> list[str]:
    calendar, rules, warnings = settings.calendar, settings.market, []
    if settings.currency != "EUR" and not (rules.currency_per_euro or rules.price_cap_per_mwh):
        warnings.append(
            f"The orders' price limits are those for euros, and may be too narrow in"
            f" {settings.currency}. Set price_floor_per_mwh and price_cap_per_mwh under [market]."
        )
    if not json.loads(bid.inputs)["priced_periods"]:
        warnings.append(
            f"{settings.zone} spot prices are missing for all the days before {bid.day}, so the"
            " forecast is bought at any price. Use `send prices FILE` or `fetch prices`."
        )
    oldest = calendar.issue_period(bid.day) - STALE_DAYS * calendar.periods_per_day
    if stale := [m.asset_id for m in members if m.metered_until and m.metered_until < oldest]:
        warnings.append(f"Forecast from readings over {STALE_DAYS} days old: {named(stale)}.")
    if unmetered := [member.asset_id for member in members if member.role == "unmetered"]:
        warnings.append(f"Without readings in the last {HISTORY_DAYS} days: {named(unmetered)}.")
    if paused := [member.asset_id for member in members if member.role == "paused"]:
        warnings.append(f"Paused, so bid as inflexible: {named(paused)}.")
    return warnings
