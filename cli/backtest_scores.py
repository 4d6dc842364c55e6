"""A backtest's scores, as the terminal shows them."""

from collections.abc import Iterator

import numpy as np

from flexcast.models.backtest.result import BacktestResult


def scores_text(result: BacktestResult) -> str:
    summary = result.summary()
    title = (
        f"Strategy {result.strategy} on {summary['assets']} simulated assets,"
        f" {summary['first_day']} to {summary['last_day']}, in lots of {result.lot_mw:g} MW"
    )
    rest = [f"{name:<27}{value}" for name, value in _others(result)]
    return "\n".join([title, comparison_text(result), "", *rest])


def comparison_text(result: BacktestResult) -> str:
    table = [f"{name:<27}{ours:>12}{theirs:>13}" for name, ours, theirs in _side_by_side(result)]
    return "\n".join([_verdict(result), "", *table])


def _verdict(result: BacktestResult) -> str:
    total = f"Total cost {result.account.total_cost:,.0f}"
    if result.strategy == "status-quo":
        return f"{total}, for passing on the spot price and buying a forecast of the total."
    difference = f"{abs(result.gain):,.0f} {'more' if result.gain < 0 else 'less'}"
    ending = "." if result.counts else ", but the run does not count."
    return f"{total}: {difference} than the status quo, which passes on the spot price{ending}"


def _side_by_side(result: BacktestResult) -> Iterator[tuple[str, str, str]]:
    fees, ours, theirs = result.account.fees, result.account.summary(), result.status_quo.summary()
    yield "", result.strategy, "status quo"
    for name, key in (
        ("Total cost", "total_cost"),
        ("  Cost at spot", "cost"),
        (f"  Imbalance, at {fees.imbalance_per_mwh:g}/MWh", "imbalance_fees"),
        (f"  Intraday, at {fees.intraday_per_mwh:g}/MWh", "intraday_fees"),
        ("  Assets' other costs", "other_cost"),
    ):
        yield name, f"{ours[key]:,.0f}", f"{theirs[key]:,.0f}"
    yield "Imbalance", f"{ours['imbalance_share']:.1%}", f"{theirs['imbalance_share']:.1%}"


def _others(result: BacktestResult) -> Iterator[tuple[str, str]]:
    account, share = result.account, result.savings_share
    savings = "none: the spot price saves nothing here" if share is None else f"{share:.1%}"
    yield "Savings share", f"{savings} (cost at spot under flat: {result.flat_cost:,.0f})"
    settled = f"{account.settled_cost:,.0f} (status quo: {result.status_quo.settled_cost:,.0f})"
    if unpriced := np.isnan(account.imbalance_per_mwh).mean():
        settled += f", at spot for the {unpriced:.0%} of periods without an imbalance price"
    yield "Cost, imbalance settled", settled
    change = f"{result.energy_change:+.1%} against flat"
    yield "Energy used", f"{account.used_kwh.sum():,.0f} kWh ({change})"
    yield "Days with flexibility bid", str(result.flexible_days)
