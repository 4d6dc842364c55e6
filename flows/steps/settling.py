"""Work out what a delivered day cost and saved, and each customer's bill."""

from dataclasses import asdict, replace
from datetime import date, datetime, timedelta

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.alerting import raise_alert
from flexcast.flows.steps.forecasting import fleet_as_forecast
from flexcast.flows.steps.readiness import day_prices, traded_kwh, unregistered_warning
from flexcast.flows.steps.step_report import Report, named
from flexcast.infra.loading.fleet_day import load_sent, load_used_kwh
from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.infra.store import alerts, purchases, series, settlements, signal_runs
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.settlements import Bill, Settlement
from flexcast.models.billing import KWH_PER_MWH, bill_day
from flexcast.models.errors import MissingDataError
from flexcast.models.trading.settle import DeliveredDay, settle_day

RESETTLED_DAYS = 7
"""Each morning settles this many days again, since meters and imbalance prices come late."""
PATIENCE_DAYS = 3


def days_to_settle(project: Project, last: date) -> list[date]:
    """The recent days on which something was bought, or prices were sent, if only the fallback.

    A day that has lost a bill is closed: without that asset's use, its totals would be false.
    """
    days = [last - timedelta(days=back) for back in reversed(range(RESETTLED_DAYS))]
    with project.store.read() as connection:
        return [
            day
            for day in days
            if signal_runs.of_day(connection, day)
            or purchases.of_day(connection, project.calendar, day)
            if not _has_lost_a_bill(connection, day)
        ]


def note_unsettled(project: Project, day: date, lack: MissingDataError, now: datetime) -> Report:
    """A day that stays unsettled for longer than late meters explain needs a person."""
    message, calendar = f"{day} is not settled: {lack}", project.calendar
    if (calendar.day_at(now) - day).days > PATIENCE_DAYS:
        raise_alert(project, AlertKind.SETTLE_FAILED, day, now, message)
    return Report(f"{day} is left for later.", (message,))


def read_delivery(project: Project, day: date) -> DeliveredDay:
    fleet, calendar = fleet_as_forecast(project, day), project.calendar
    with project.store.read() as connection:
        used_kwh = load_used_kwh(connection, fleet)
        if np.isnan(used_kwh).all():
            raise MissingDataError(
                f"there are no readings for {day} yet. Use `send readings FILE`, then `stream`."
            )
        bought_kwh = traded_kwh(connection, calendar, day)
        if bought := purchases.of_day(connection, calendar, day):
            bought_kwh = bought.kwh
        return DeliveredDay(
            fleet,
            used_kwh,
            load_sent(connection, calendar, fleet.asset_ids, fleet.periods),
            bought_kwh,
            day_prices(connection, project.settings, day),
            series.load(connection, calendar, Kind.IMBALANCE, fleet.periods),
        )


def settle_fleet(delivery: DeliveredDay, now: datetime) -> Settlement:
    """The day's totals, as its first version."""
    made_at, totals = int(now.timestamp()), asdict(settle_day(delivery))
    return Settlement(day=delivery.fleet.day, version=1, made_at=made_at, **totals)


def bill_customers(project: Project, delivery: DeliveredDay) -> list[Bill]:
    flat_price_per_mwh, fleet = project.settings.signals.flat_price_per_mwh, delivery.fleet
    bills = bill_day(delivery.used_kwh, delivery.signal_per_mwh, flat_price_per_mwh)
    unmetered = delivery.unmetered.sum(axis=1)
    columns = (bills.kwh, bills.amount, bills.flat_amount, unmetered)
    return [Bill(*row) for row in zip(fleet.asset_ids, *(c.tolist() for c in columns), strict=True)]


def record_settlement(project: Project, made: Settlement, bills: list[Bill]) -> Settlement:
    """Store a new version, unless the newest one says the same."""
    with project.store.write() as connection:
        alerts.resolve(connection, made.day, AlertKind.SETTLE_FAILED)
        if earlier := settlements.versions(connection, made.day):
            last = earlier[-1]
            same_totals = replace(made, version=last.version, made_at=last.made_at) == last
            if same_totals and settlements.bills_of(connection, last) == bills:
                return last
        settlements.add(connection, replace(made, version=len(earlier) + 1), bills)
        return settlements.versions(connection, made.day)[-1]


def report_settlement(project: Project, delivery: DeliveredDay, settled: Settlement) -> Report:
    currency = project.settings.currency
    with project.store.read() as connection:
        bills = settlements.bills_of(connection, settled)
        warnings = [*_warnings(delivery, settled, bills), *unregistered_warning(connection)]
        if _has_lost_a_bill(connection, settled.day):
            warnings.append(
                "An asset that was billed for this day has been erased. These totals lack its use;"
                " earlier versions have it."
            )
    lines = [
        f"Settlement of {settled.day} (version {settled.version}):",
        f"  used       {settled.used_kwh / KWH_PER_MWH:,.3f} MWh",
    ]
    if settled.bought_kwh is not None:
        lines.append(f"  bought     {settled.bought_kwh / KWH_PER_MWH:,.3f} MWh")
    if settled.imbalance_share is not None:
        lines.append(
            f"  imbalance  {settled.imbalance_share:.1%} of the use,"
            f" which cost {settled.imbalance_cost:,.2f} {currency}"
        )
    lines.append(f"  cost       {settled.cost:,.2f} {currency}")
    if settled.saving is not None:
        lines.append(f"  savings    {settled.saving:,.2f} {currency} against the forecast baseline")
    total = sum(bill.amount for bill in bills)
    lines.append(f"  bills      {total:,.2f} {currency} for {len(bills):,} assets")
    return Report("\n".join(lines), tuple(warnings))


def _has_lost_a_bill(connection: sa.Connection, day: date) -> bool:
    """Erasing leaves no trace of an asset, but the bills that remain no longer add up."""
    for settled in settlements.versions(connection, day):
        bills = settlements.bills_of(connection, settled)
        surplus = round(sum(bill.amount - bill.flat_amount for bill in bills), 2)
        unbilled_kwh = round(settled.used_kwh - sum(bill.kwh for bill in bills), 3)
        if surplus or (unbilled_kwh and not settled.unmetered_share):
            return True
    return False


def _warnings(delivery: DeliveredDay, settled: Settlement, bills: list[Bill]) -> list[str]:
    warnings = []
    if unmetered := [bill.asset_id for bill in bills if bill.unmetered_periods]:
        warnings.append(
            f"{settled.unmetered_share:.1%} of the periods are unmetered: {named(unmetered)}. They"
            " are not billed, and count in the totals as forecast. Settle again when they are in."
        )
    if delivery.bought_kwh is None:
        warnings.append(
            "Neither trades nor signals tell what was bought, so use is costed at spot."
        )
    elif unpriced := int(np.isnan(delivery.imbalance_per_mwh).sum()):
        warnings.append(f"{unpriced} periods have no imbalance price, and are settled at spot.")
    return warnings
