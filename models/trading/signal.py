"""Once the auction has said what was bought: the prices that each asset is shown."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.signals import plan_signals
from flexcast.models.fleet.answers import expected_kwh
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid.grid_options import GridOptions
from flexcast.models.grid.grid_prices import steer_for_grid
from flexcast.models.grid_condition import Condition
from flexcast.models.market.auction import Purchase
from flexcast.models.market.intraday_policy import IntradayPolicy
from flexcast.models.market.plan import BidPlan


@dataclass(frozen=True)
class DaySignals:
    price_per_mwh: Floats
    """(A, T)."""
    for_grid_kwh: Floats
    """(T,): how far from the purchase the grid's needs take the fleet."""
    notes: tuple[str, ...]
    probed: Bools
    """(A,): whose signal only serves to learn their answer, so that no bill may follow it."""


def signal_day(
    fleet: Fleet,
    plan: BidPlan | None,
    purchase: Purchase,
    spot_per_mwh: Floats,
    conditions: Sequence[Condition],
    policy: SignalPolicy,
    grid: GridOptions,
    intraday: IntradayPolicy,
) -> DaySignals:
    """Plan for the purchase, then add the grid's price and keep the feeders' limits."""
    prices = plan_signals(fleet, plan, purchase, spot_per_mwh, policy, intraday)
    steered, moved_kwh = steer_for_grid(fleet, prices, conditions, grid), 0 * purchase.kwh
    if (steered.signals != prices).any():
        change_kwh = expected_kwh(fleet, steered.signals) - expected_kwh(fleet, prices)
        moved_kwh = np.nansum(change_kwh, axis=0)
    return DaySignals(steered.signals, moved_kwh, steered.notes, ~fleet.steered & ~fleet.paused)
