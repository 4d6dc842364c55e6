"""The flows that a command or a schedule runs. Each can be run again after a crash."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path
from time import monotonic
from typing import ParamSpec, TypeVar

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from flexcast.flows.file_lock import one_at_a_time
from flexcast.flows.steps import (
    bidding,
    envelope_publishing,
    expecting,
    forecasting,
    intraday_ordering,
    refitting,
    settling,
    signalling,
    submitting,
)
from flexcast.flows.steps.step_report import Report
from flexcast.infra.project import Project
from flexcast.models.market_clock import DAY_AHEAD

P = ParamSpec("P")
R = TypeVar("R")


def step(function: Callable[P, R]) -> Callable[P, R]:
    """A function as a Prefect task. The store keeps all results, so Prefect need keep none.

    Its arguments are quoted, or Prefect would search every asset of a fleet for futures.
    """
    as_task: Callable[..., R] = task(cache_policy=NO_CACHE, persist_result=False)(function)

    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        return as_task(*map(quote, args), **{name: quote(v) for name, v in kwargs.items()})

    return run


@flow(name="bid", flow_run_name="bid-{day}", persist_result=False)
def bid_flow(directory: Path, day: date, now: datetime, replace: bool = False) -> Report:
    """Make a day's orders, submit them, and publish the envelopes."""
    clock = _running_from(now)
    with Project.open(directory) as project, one_at_a_time(directory / "bid.lock"):
        bid = bidding.stored_bid(project, day)
        kept = bid is not None and not replace
        if bid is None or replace:
            step(submitting.check_gate)(project, day, DAY_AHEAD, clock())
            fleet = step(forecasting.fleet_to_trade)(project, day, now)
            history = step(bidding.load_market_history)(project, day)
            plan = step(bidding.plan_orders)(project, fleet, history)
            step(bidding.enforce_limits)(project, plan, now)
            bid = step(bidding.record_bid)(project, fleet, history, plan, bid, now)
        try:
            notes = step(submitting.submit_orders)(project, bid, clock())
        finally:
            envelopes = step(envelope_publishing.publish_envelopes)(project, day, replace)
        return bidding.report_bid(project, day, kept, notes) + envelopes


@flow(name="signal", flow_run_name="signal-{day}", persist_result=False)
def signal_flow(directory: Path, day: date, now: datetime, replace: bool = False) -> Report:
    """Publish the prices that make the fleet use what was bought."""
    with Project.open(directory) as project:
        fleet, made, notes = None, False, tuple[str, ...]()
        if replace or signalling.is_due(project, day, now):
            results = step(signalling.read_results)(project, day, now)
            fleet = step(forecasting.fleet_to_trade)(project, day, now)
            anew = signalling.takes_new_terms(project, results.book, now, replace)
            planned = step(signalling.plan_prices)(project, fleet, results, anew)
            made = step(signalling.record_signals)(project, fleet, planned, now, replace)
            notes = planned.notes
        step(signalling.send_signals)(project)
        step(expecting.renew_expectation)(project, day, now, fleet)
        return signalling.report_signals(project, day, not made, notes)


@flow(name="intraday", flow_run_name="{market}-{day}", persist_result=False)
def intraday_flow(
    directory: Path,
    day: date,
    market: str,
    now: datetime,
    replace: bool = False,
    on_schedule: bool = False,
) -> Report:
    """Make orders for a day's open position, and submit them."""
    clock, notes = _running_from(now), tuple[str, ...]()
    with Project.open(directory) as project, one_at_a_time(directory / "intraday.lock"):
        bid = intraday_ordering.newest_orders(project, day, market)
        kept = not replace and intraday_ordering.stands(project.settings, bid, now)
        if bid is None or not kept:
            book = step(intraday_ordering.read_position)(project, day, market, now)
            fleet = step(forecasting.fleet_to_trade)(project, day, now)
            proposal = step(intraday_ordering.plan_orders)(
                project, fleet, book, market, now, on_schedule
            )
            notes = proposal.notes
            if on_schedule and not proposal.orders.mw.any():
                return Report(f"Nothing that is open on {day} is worth trading in {market}.", notes)
            step(intraday_ordering.enforce_limits)(project, proposal, now)
            bid = step(intraday_ordering.record_orders)(project, proposal, bid, now)
        if intraday_ordering.needs_submitting(bid):
            notes += step(submitting.submit_orders)(project, bid, clock())
        if kept:
            step(expecting.renew_expectation)(project, day, now)
        return intraday_ordering.report_orders(project, bid, kept, notes)


@flow(name="settle", flow_run_name="settle-{day}", persist_result=False)
def settle_flow(directory: Path, day: date, now: datetime, new_terms: bool = False) -> Report:
    """Work out a day's cost, savings, imbalance, bills and margin."""
    with Project.open(directory) as project:
        delivery = step(settling.read_delivery)(project, day, new_terms)
        bills = step(settling.bill_customers)(delivery)
        totals = step(settling.settle_fleet)(delivery, bills, now)
        settled = step(settling.record_settlement)(project, delivery, totals, bills)
        return settling.report_settlement(project, delivery, settled)


@flow(name="refit", persist_result=False, validate_parameters=False)
def refit_flow(
    directory: Path,
    now: datetime,
    everything: bool = False,
    report: Callable[[int, int], None] | None = None,
) -> Report:
    """Refit the models whose turn it is, or all of them."""
    with Project.open(directory) as project:
        modelled = step(refitting.modelled_assets)(project)
        due = modelled if everything else refitting.whose_turn(project, modelled)
        step(refitting.refit_models)(project, due, now, report, afresh=everything)
        rest = " The others have their turn in the next runs." if len(due) < len(modelled) else ""
        return Report(f"Refitted {len(due):,} of {len(modelled):,} models.{rest}")


def _running_from(now: datetime) -> Callable[[], datetime]:
    """A gate can close while a large fleet's orders are being worked out."""
    began = monotonic()
    return lambda: now + timedelta(seconds=monotonic() - began)
