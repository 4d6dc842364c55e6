"""The runs that a strategy is measured against: a flat price, and the status quo."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.loop import priced_span
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.setup import Backtest
from flexcast.models.backtest.status_quo import KnownAtGate, status_quo_forecasts
from flexcast.models.market.lots import round_to_lots
from flexcast.models.weather import VARIABLES


@dataclass(frozen=True)
class FleetUse:
    kwh: Floats
    """The fleet's total in each period of the warm-up and the scored days."""
    other_cost_by_day: Floats
    """On the scored days."""

    @classmethod
    def of(cls, backtest: Backtest, assets: MeteredAssets, asset_kwh: Floats) -> "FleetUse":
        kwh = asset_kwh[:, : len(backtest.periods)].sum(axis=0)
        return cls(kwh, np.array(assets.other_cost_by_day[backtest.warmup_days :]))


@dataclass(frozen=True)
class References:
    """They depend on neither the strategy, its settings nor the fees."""

    flat: FleetUse
    spot: FleetUse
    status_quo_bought_kwh: Floats
    """In the scored periods. The status quo's use is that under `spot`."""


def use_under_spot(backtest: Backtest, assets: MeteredAssets) -> Floats:
    """(A, N), from the start of the warm-up."""
    return assets.use_under(backtest.periods, backtest.spot_per_mwh.over(priced_span(backtest)))


def use_under_flat(backtest: Backtest, assets: MeteredAssets) -> Floats:
    flat_per_mwh = np.full(len(priced_span(backtest)), backtest.policy.flat_price_per_mwh)
    return assets.use_under(backtest.periods, flat_per_mwh)


def status_quo_purchase(backtest: Backtest, used_kwh: Floats, max_kw: float) -> Floats:
    """For the scored periods, given the fleet's use under `spot` from the start of the warm-up."""
    calendar, first = backtest.calendar, backtest.periods.start
    spot_per_mwh = backtest.spot_per_mwh.over(backtest.periods)
    delay = math.ceil(backtest.meter_delay_hours / calendar.period_hours)

    def known_at_gate(day: date) -> KnownAtGate:
        now, periods = calendar.issue_period(day), calendar.periods_of(day)
        weather = [backtest.weather.known(name, calendar, now).over(periods) for name in VARIABLES]
        metered, priced = max(now - delay - first, 0), periods.start - first
        return KnownAtGate(day, first, used_kwh[:metered], spot_per_mwh[:priced], np.array(weather))

    gates = [known_at_gate(day) for day in backtest.all_days]
    lot_kwh = backtest.lot_mw * 1000 * calendar.period_hours
    most_lots = max_kw * calendar.period_hours / lot_kwh
    lots = [
        round_to_lots(kwh / lot_kwh, np.full(len(kwh), most_lots))
        for kwh in status_quo_forecasts(calendar, gates, backtest.start)
    ]
    return lot_kwh * np.concatenate(lots).astype(np.float64)
