"""Work out what a delivered day cost and brought in, and each customer's bill."""

from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
import sqlalchemy as sa

from flexcast.flows.steps.alerting import raise_alert
from flexcast.flows.steps.forecasting import fleet_as_forecast
from flexcast.flows.steps.readiness import check_whole, day_prices, unregistered_warning
from flexcast.flows.steps.step_report import Report, named, sentence
from flexcast.infra.loading.day_book import DayBook, Subject, load_book, mwh
from flexcast.infra.loading.fleet_day import load_metered, load_sent, load_terms
from flexcast.infra.loading.orders import is_replay
from flexcast.infra.project import Project
from flexcast.infra.records import Kind
from flexcast.infra.store import (
    alerts,
    assets,
    purchases,
    series,
    settlements,
    signal_runs,
    terms,
)
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.settlements import Bill, Settlement
from flexcast.infra.store.signal_runs import Cause
from flexcast.models.arrays import Bools, Floats
from flexcast.models.billing import KWH_PER_MWH, Terms
from flexcast.models.calendar import MarketCalendar
from flexcast.models.contracts import Contract
from flexcast.models.errors import MissingDataError
from flexcast.models.fleet.day import Fleet
from flexcast.models.trading.settle import DeliveredDay, bill_fleet, settle_day

RESETTLED_DAYS = 7
"""Each morning settles this many days again. A choice: most late meters are in within a week."""
PATIENCE_DAYS = 3
"""A choice: a meter operator that delivers on working days is silent over a weekend."""


@dataclass(frozen=True)
class DayToSettle:
    """A delivered day, with all that its accounts rest on."""

    day: DeliveredDay
    book: DayBook
    terms: Terms
    held: Bools
    """(A, T): the readings that are held for review."""

    @property
    def unpriced_intraday_kwh(self) -> float:
        traded = self.book.traded
        return float(np.abs(sum(traded.intraday_kwh.values(), -traded.intraday_priced_kwh)).sum())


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


def read_delivery(project: Project, day: date, on_new_terms: bool = False) -> DayToSettle:
    fleet, settings, calendar = fleet_as_forecast(project, day), project.settings, project.calendar
    with project.store.read() as connection:
        used_kwh, held = load_metered(connection, fleet)
        if np.isnan(used_kwh).all() and not held.any():
            raise MissingDataError(
                f"there are no readings for {day} yet. Use `send readings FILE`, then `stream`."
            )
        book = load_book(connection, settings, day)
        check_whole(calendar, book)
        spot, traded = day_prices(settings, book), book.traded
        delivered = DeliveredDay(
            fleet,
            used_kwh,
            load_sent(connection, calendar, fleet.asset_ids, fleet.periods),
            _bought_kwh(calendar, book),
            spot,
            series.load(connection, calendar, Kind.IMBALANCE, fleet.periods),
            traded.intraday_priced_cost.sum() - spot @ traded.intraday_priced_kwh / KWH_PER_MWH,
            any(run.cause == Cause.FALLBACK for run in signal_runs.of_day(connection, day)),
        )
        agreed = load_terms(connection, settings, fleet, on_new_terms)
        return DayToSettle(delivered, book, _with_a_closed_pool(connection, fleet, agreed), held)


def bill_customers(delivery: DayToSettle) -> list[Bill]:
    day, agreed = delivery.day, delivery.terms
    bills, unmetered = bill_fleet(day, agreed, delivery.held), day.unmetered.sum(axis=1)
    provisional = unmetered > 0
    if any(doubt.subject == Subject.PRICES for doubt in delivery.book.doubts):
        provisional |= agreed.under(Contract.SPOT, Contract.TAILORED)
    amounts = (bills.kwh, bills.amount, bills.flat_amount, unmetered, bills.spot_amount)
    columns = (*(column.tolist() for column in amounts), agreed.contracts, provisional.tolist())
    return [Bill(*row) for row in zip(day.fleet.asset_ids, *columns, strict=True)]


def settle_fleet(delivery: DayToSettle, bills: list[Bill], now: datetime) -> Settlement:
    """The day's totals, as its first version."""
    totals, revenue = settle_day(delivery.day), round(sum(bill.amount for bill in bills), 2) + 0.0
    is_known = totals.imbalance_cost is not None and not _unknowns(delivery)
    return Settlement(
        day=delivery.book.day,
        version=1,
        made_at=int(now.timestamp()),
        **asdict(totals),
        revenue=revenue,
        margin=round(revenue - totals.cost, 2) + 0.0 if is_known else None,
        assumed_kwh=round(float(delivery.book.position.assumed_kwh.sum()), 6),
    )


def record_settlement(
    project: Project, delivery: DayToSettle, made: Settlement, bills: list[Bill]
) -> Settlement:
    """Store a new version, unless the newest one says the same. The day keeps these terms."""
    with project.store.write() as connection:
        signal_runs.lock(connection)
        alerts.resolve(connection, made.day, AlertKind.SETTLE_FAILED)
        asset_ids, registered = delivery.day.fleet.asset_ids, assets.load(connection)
        terms.replace(connection, made.day, asset_ids, delivery.terms, registered)
        earlier = settlements.versions(connection, made.day)
        if earlier and _says_the_same(connection, earlier[-1], made, bills):
            return earlier[-1]
        settlements.add(connection, replace(made, version=len(earlier) + 1), bills)
        return settlements.versions(connection, made.day)[-1]


def report_settlement(project: Project, delivery: DayToSettle, settled: Settlement) -> Report:
    def money(amount: float) -> str:
        return f"{amount:,.2f} {project.settings.currency}"

    with project.store.read() as connection:
        bills = settlements.bills_of(connection, settled)
        warnings = [*_warnings(delivery), *unregistered_warning(connection)]
        if _has_lost_a_bill(connection, settled.day):
            warnings.append(
                "An asset that was billed for this day has been erased. These totals lack its use;"
                " earlier versions have it."
            )
    facts = {"used": mwh(settled.used_kwh)}
    if settled.bought_kwh is not None:
        assumed = f", of which {mwh(settled.assumed_kwh)} is assumed" if settled.assumed_kwh else ""
        facts["bought"] = mwh(settled.bought_kwh) + assumed
    if settled.imbalance_share is not None:
        cost = settled.imbalance_cost
        priced = "at a cost that is not known yet" if cost is None else f"which cost {money(cost)}"
        facts["imbalance"] = f"{settled.imbalance_share:.1%} of the use, {priced}"
    facts["cost"] = money(settled.cost)
    if settled.saving is not None:
        facts["savings"] = f"{money(settled.saving)} against the forecast baseline"
    revenue, provisional = sum(bill.amount for bill in bills), sum(b.provisional for b in bills)
    facts["bills"] = f"{money(revenue)} for {len(bills):,} assets"
    facts["bills"] += f", {provisional:,} of them provisional" * (provisional > 0)
    so_far = f"not known yet: revenue less cost is {money(revenue - settled.cost)} so far"
    known = f"{money(settled.margin or 0.0)}, which is revenue less cost"
    facts["margin"] = so_far if settled.margin is None else known
    lines = (f"  {name:<11}{fact}" for name, fact in facts.items())
    heading = f"Settlement of {settled.day} (version {settled.version}):"
    return Report("\n".join([heading, *lines]), tuple(warnings))


def _with_a_closed_pool(connection: sa.Connection, fleet: Fleet, agreed: Terms) -> Terms:
    """An asset that is registered after a day was settled must not move the bills already sent."""
    if not (earlier := settlements.versions(connection, fleet.day)):
        return agreed
    billed = {bill.asset_id for bill in settlements.bills_of(connection, earlier[-1])}
    return replace(agreed, probed=agreed.probed | [name not in billed for name in fleet.asset_ids])


def _bought_kwh(calendar: MarketCalendar, book: DayBook) -> Floats | None:
    """A live day whose bid never reached the auction bought nothing, which is not unknown."""
    failed = book.placed is None and any(not is_replay(calendar, bid) for bid in book.bids)
    awaited = book.placed is not None and not book.position.has_day_ahead
    return None if awaited or (book.position.is_empty and not failed) else book.position.kwh


def _unknowns(delivery: DayToSettle) -> bool:
    """Whether the margin rests on something that is missing, guessed or in doubt."""
    book = delivery.book
    guessed = book.position.assumed.any() or delivery.unpriced_intraday_kwh > 1e-6
    return bool(guessed or book.doubts or delivery.day.unmetered.any())


def _says_the_same(
    connection: sa.Connection, last: Settlement, made: Settlement, bills: list[Bill]
) -> bool:
    """A day that an earlier release settled gets no new version for the columns that it lacks."""
    stored = settlements.bills_of(connection, last)
    made = replace(made, version=last.version, made_at=last.made_at)
    if last.revenue is None:
        bills = [replace(bill, spot_amount=None) for bill in bills]
        imbalance_cost = last.imbalance_cost if made.cost == last.cost else made.imbalance_cost
        made = replace(
            made, revenue=None, margin=None, assumed_kwh=None, imbalance_cost=imbalance_cost
        )
    return made == last and bills == stored


def _has_lost_a_bill(connection: sa.Connection, day: date) -> bool:
    """Erasing leaves no trace of an asset, but the bills that remain no longer add up."""
    for settled in settlements.versions(connection, day):
        bills = settlements.bills_of(connection, settled)
        due = (
            sum(bill.flat_amount for bill in bills) if settled.revenue is None else settled.revenue
        )
        unbilled_kwh = round(settled.used_kwh - sum(bill.kwh for bill in bills), 3)
        if round(sum(bill.amount for bill in bills) - due, 2) or (
            unbilled_kwh and not settled.unmetered_share
        ):
            return True
    return False


def _warnings(delivery: DayToSettle) -> list[str]:
    day, warnings = delivery.day, []
    names, silent = np.array(day.fleet.asset_ids), day.unmetered & ~delivery.held
    if unmetered := names[silent.any(axis=1)].tolist():
        warnings.append(
            f"{silent.sum() / day.fleet.active.sum():.1%} of the periods are unmetered:"
            f" {named(unmetered)}. They are not billed, and count in the totals as forecast."
            " Settle again when they are in."
        )
    if held := names[delivery.held.any(axis=1)].tolist():
        warnings.append(
            f"Readings far above their meter's own history are held for review: {named(held)}."
            " Those periods are billed as forecast, and the bills are provisional."
        )
    if day.bought_kwh is None:
        warnings.append(
            "Neither trades nor signals tell what was bought, so use is costed at spot."
        )
    elif unpriced := int(day.unpriced.sum()):
        warnings.append(f"{unpriced} periods have no imbalance price, and are settled at spot.")
    if delivery.unpriced_intraday_kwh > 1e-6:
        volume = mwh(delivery.unpriced_intraday_kwh)
        warnings.append(f"{volume} of intraday trades have no price, and are costed at spot.")
    return [*warnings, *(sentence(doubt.reason) for doubt in delivery.book.doubts)]
