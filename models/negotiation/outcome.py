"""Run a negotiation, and when it fails say why, and which step would have worked.

Near the equilibrium each round of `steps` multiplies the gap by 1 − θ·s, where s is the slope of
the supply curve less that of the demand curve. So it converges for θ < 2/s. The paper's condition
57.12, θ < 1/s, is enough but not needed, so the verdict comes from running the rounds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.errors import ImpossibleRequestError
from flexcast.models.negotiation.curves import BudgetDemand, asking_price_per_mwh
from flexcast.models.negotiation.local_market import (
    LocalMarket,
    Participant,
    cobweb,
    equilibrium_mwh,
    ramps,
    steps,
)
from flexcast.models.negotiation.scenario_file import Rules, Scenario

TOLERANCE = 1e-7
"""Agreement is a quantity this near the equilibrium and the round before, as a share of it. A
choice."""
HALVINGS = 12
"""A choice, which bounds the search for a step that works."""


@dataclass(frozen=True)
class Agreement:
    mwh: float
    price_per_mwh: float
    step: float | None
    largest_stable_step: float
    """2/s, for the method `steps`."""
    path_mwh: Floats
    """(rounds + 1, buyers); one column unless the method is `ramps`."""


def market_of(scenario: Scenario) -> LocalMarket:
    """The market of a scenario's own buyers."""
    staying = sum(buyer.budget for buyer in scenario.buyers if buyer.leaves is None)
    participants = [
        Participant(BudgetDemand(b.budget), b.start_mwh, b.joins, b.leaves) for b in scenario.buyers
    ]
    return LocalMarket(scenario.supplier, BudgetDemand(staying), participants)


def negotiate(market: LocalMarket, rules: Rules) -> Agreement:
    """Raises `ImpossibleRequestError` if there is no equilibrium or the rounds do not reach it."""
    target_mwh = equilibrium_mwh(market)
    step = rules.step
    if step is None and rules.method != "cobweb":
        step = _working_step(market, rules, target_mwh)
    path_mwh, agreed = _run(market, rules, step, target_mwh)
    if not agreed:
        raise ImpossibleRequestError(
            f"The negotiation does not converge in {rules.rounds} rounds:"
            f" {_cause(market, rules, path_mwh.sum(axis=1), target_mwh)}."
            f" {_remedy(market, rules, target_mwh)}"
        )
    price_per_mwh = asking_price_per_mwh(market.supplier, target_mwh)
    return Agreement(target_mwh, price_per_mwh, step, 2 / _slope(market, target_mwh), path_mwh)


def _rounds(market: LocalMarket, rules: Rules, step: float | None) -> Iterator[Sequence[float]]:
    if rules.method == "cobweb":
        return cobweb(market)
    if rules.ramp_mwh is not None:
        return ramps(market, step or 1.0, rules.ramp_mwh)
    return steps(market, step or 1.0)


def _run(
    market: LocalMarket, rules: Rules, step: float | None, target_mwh: float
) -> tuple[Floats, bool]:
    last_change = max(max(b.joins, b.leaves or 0) for b in market.participants)
    near_mwh = TOLERANCE * target_mwh
    path: list[Sequence[float]] = []
    for turn, held in enumerate(islice(_rounds(market, rules, step), rules.rounds + 1)):
        path.append(held)
        arrived = turn > last_change and abs(sum(held) - target_mwh) <= near_mwh
        if arrived and np.abs(np.subtract(held, path[-2])).max() <= near_mwh:
            return np.array(path), True
    return np.array(path), False


def _working_step(market: LocalMarket, rules: Rules, target_mwh: float) -> float | None:
    """The first that converges, halving from the one that is fastest near the equilibrium."""
    fastest = 1.0 if rules.method == "ramps" else 1 / _slope(market, target_mwh)
    candidates = (float(f"{fastest / 2**halving:.2g}") for halving in range(HALVINGS))
    return next((step for step in candidates if _run(market, rules, step, target_mwh)[1]), None)


def _slope(market: LocalMarket, mwh: float) -> float:
    """s."""
    less, more = market.within_range(mwh * (1 - 1e-6)), market.within_range(mwh * (1 + 1e-6))
    return (market.gap_per_mwh(less) - market.gap_per_mwh(more)) / (more - less)


def _cause(market: LocalMarket, rules: Rules, totals_mwh: Floats, target_mwh: float) -> str:
    lately_mwh = totals_mwh[len(totals_mwh) // 2 :]
    distance_mwh = abs(target_mwh - totals_mwh[0])
    if rules.ramp_mwh is not None and rules.ramp_mwh * rules.rounds < distance_mwh:
        return f"a ramp of {rules.ramp_mwh:g} MWh is too slow for the {distance_mwh:.4g} MWh to go"
    if not lately_mwh.min() < target_mwh < lately_mwh.max():
        return "it has not reached the equilibrium when they run out"
    swing = f"the quantity swings between {lately_mwh.min():.4g} and {lately_mwh.max():.4g} MWh"
    if rules.method == "cobweb":
        return f"{swing}, because the supplier answers each price more strongly than the buyers do"
    if rules.method == "ramps":
        return f"{swing}, because the buyers together overshoot"
    stable = 2 / _slope(market, target_mwh)
    return f"{swing}, because the step overshoots (above {stable:.3g}, it does so from any start)"


def _remedy(market: LocalMarket, rules: Rules, target_mwh: float) -> str:
    is_cobweb = rules.method == "cobweb"
    step = _working_step(market, Rules(rounds=rules.rounds) if is_cobweb else rules, target_mwh)
    if step is None:
        return "No step converges that soon: allow more rounds, or start nearer the equilibrium."
    method = 'method = "steps" and ' if is_cobweb else ""
    return f"It converges with {method}step = {step:g}."
