"""The ways to buy a day's energy and to price it to the assets, by flexcast's own forecasts.

A strategy is called at gate closure, and returns what it will do once the spot prices are out. So
no bid can see them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.setup import Backtest, StrategyName
from flexcast.models.control.bounds import publishable
from flexcast.models.control.inversion import inverse_signals
from flexcast.models.control.probing import probes
from flexcast.models.control.signals import fallback_signals
from flexcast.models.control.spot_signals import SpotSignals
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid.grid_options import GridOptions
from flexcast.models.market.auction import Purchase, clear
from flexcast.models.market.flexi import flexi_purchase
from flexcast.models.market.lots import round_to_lots
from flexcast.models.market.orders import Orders
from flexcast.models.market.rules import MarketRules
from flexcast.models.market.scenarios import MarketHistory
from flexcast.models.trading.bid import plan_bid
from flexcast.models.trading.signal import signal_day


@dataclass(frozen=True)
class Outcome:
    purchase: Purchase
    signals: Floats
    steered_assets: int = 0
    """How many assets' flexibility was bid."""
    notes: tuple[str, ...] = ()
    for_grid_kwh: Floats | float = 0.0
    orders: Orders | None = None
    """None for a strategy that places none of the auction's own."""


AfterAuction: TypeAlias = Callable[[Fleet, Floats], Outcome]
Strategy: TypeAlias = Callable[[Fleet, MarketHistory, Backtest], AfterAuction]


def best(fleet: Fleet, history: MarketHistory, backtest: Backtest) -> AfterAuction:
    """What the `bid` and `signal` flows do."""
    policy, intraday = backtest.policy, backtest.intraday_policy
    plan = plan_bid(fleet, history, backtest.rules, policy)

    def after_auction(fleet: Fleet, spot_per_mwh: Floats) -> Outcome:
        purchase = clear(plan.orders, spot_per_mwh, fleet.calendar)
        day = signal_day(fleet, plan, purchase, spot_per_mwh, (), policy, GridOptions(), intraday)
        steered, notes = plan.steered_assets, plan.notes
        return Outcome(purchase, day.price_per_mwh, steered, notes, day.for_grid_kwh, plan.orders)

    return after_auction


def paper(fleet: Fleet, _: MarketHistory, backtest: Backtest) -> AfterAuction:
    """Junker's flexi orders for the assets that answer prices, and his inverse for their signals.

    It has the same learner and baselines as `best`, and shows other assets the same prices.
    """
    policy, passed_on = backtest.policy, SpotSignals(fleet, backtest.policy)
    baseline_kwh, steered = fleet.baseline_kwh, fleet.steered
    most_kwh = fleet.max_kw[steered, None] * fleet.calendar.period_hours

    def after_auction(fleet: Fleet, spot_per_mwh: Floats) -> Outcome:
        signals = passed_on.at(spot_per_mwh, probes(fleet, passed_on.at(spot_per_mwh)))
        bought_kwh = baseline_kwh.copy()
        if steered.any():
            bought_kwh[steered] = flexi_purchase(baseline_kwh[steered], most_kwh, spot_per_mwh)
            signals[steered] = inverse_signals(fleet, bought_kwh[steered], policy)
        purchase = _in_lots(fleet, bought_kwh.sum(axis=0), backtest.rules)
        return Outcome(purchase, publishable(fleet, signals), int(steered.sum()))

    return after_auction


def spot(fleet: Fleet, _: MarketHistory, backtest: Backtest) -> AfterAuction:
    """Buy the baseline, and pass the spot price on."""
    purchase = _in_lots(fleet, fleet.baseline_kwh.sum(axis=0), backtest.rules)
    return lambda fleet, price: Outcome(purchase, np.tile(price, (len(fleet.asset_ids), 1)))


def flat(fleet: Fleet, _: MarketHistory, backtest: Backtest) -> AfterAuction:
    """Buy the baseline, and show a constant price."""
    purchase = _in_lots(fleet, fleet.baseline_kwh.sum(axis=0), backtest.rules)
    return lambda fleet, _: Outcome(purchase, fallback_signals(fleet, backtest.policy))


def _in_lots(fleet: Fleet, kwh: Floats, rules: MarketRules) -> Purchase:
    lot_kwh = rules.lot_mw * 1000 * fleet.calendar.period_hours
    lots = round_to_lots(kwh / lot_kwh, fleet.limit_kwh / lot_kwh)
    return Purchase(lot_kwh * lots.astype(float))


STRATEGIES: dict[StrategyName, Strategy] = {
    "best": best,
    "paper": paper,
    "spot": spot,
    "flat": flat,
}
