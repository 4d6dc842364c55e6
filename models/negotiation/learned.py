"""A fleet's learned response, as the buyer in a local market for one period."""

import numpy as np

from flexcast.models.errors import ImpossibleRequestError, MissingDataError
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.fleet.day import Fleet
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.negotiation.curves import TabledDemand, asking_price_per_mwh
from flexcast.models.negotiation.local_market import LocalMarket, Participant
from flexcast.models.negotiation.scenario_file import Supplier

TRUSTED_SWINGS = 3.0
"""How far from their usual prices the models are asked, in the swings they were taught with. A
choice."""
POINTS = 25
"""Of the demand curve. A choice: each is a prediction for the whole fleet."""
TILT = 0.02
"""Where the fleet is at a limit its curve is vertical, and steps in quantity could not settle on
it. So the curve is tilted by this share of its width, which is well within the models' error."""


def fleet_market(fleet: Fleet, period: int, supplier: Supplier) -> LocalMarket:
    """The negotiation starts from the baseline. Other periods keep each asset's usual price."""
    column = period - fleet.periods.start
    demand = _demand(fleet, column)
    baseline_mwh = float(fleet.baseline_kwh[:, column].sum()) / 1000
    market = LocalMarket(supplier, demand, [Participant(demand, baseline_mwh)])
    _check_reach(market, demand)
    return market


def _check_reach(market: LocalMarket, demand: TabledDemand) -> None:
    """Some price beyond the curve's ends would clear the market, but the models cannot name it."""
    (least_mwh, most_mwh), prices = market.range_mwh, demand.prices_per_mwh
    for mwh, end_mwh, sign in zip((least_mwh, most_mwh), demand.range_mwh, (-1, 1), strict=True):
        if least_mwh < most_mwh and mwh == end_mwh and sign * market.gap_per_mwh(mwh) > 0:
            raise ImpossibleRequestError(
                f"The supplier asks {asking_price_per_mwh(market.supplier, mwh):.4g} per MWh for"
                f" {mwh:.4g} MWh, and the fleet's answer is known only from {prices[0]:.4g} to"
                f" {prices[-1]:.4g} per MWh."
            )


def _demand(fleet: Fleet, column: int) -> TabledDemand:
    rows = np.flatnonzero(fleet.steered & fleet.active[:, column])
    outlooks = [outlook for row in rows if (outlook := fleet.outlooks[row]) is not None]
    if not fleet.metered.any():
        raise MissingDataError(
            f"No asset has readings in the {HISTORY_DAYS} days before {fleet.day}, so the fleet has"
            " no demand curve."
        )
    if not outlooks:
        raise MissingDataError(
            f"No asset is known to answer prices on {fleet.day}, so the fleet has no demand curve."
            " It takes some weeks of readings under varying signals to learn one."
        )
    response = FleetResponse(fleet.calendar, outlooks, fleet.max_kw[rows], fleet.sent[rows])
    usual_per_mwh = np.array([outlook.response.usual_price_per_mwh for outlook in outlooks])
    reach_per_mwh = TRUSTED_SWINGS * np.array([o.response.swing_per_mwh for o in outlooks])
    prices = np.linspace(
        min(usual_per_mwh - reach_per_mwh), max(usual_per_mwh + reach_per_mwh), POINTS
    )
    signal = np.full(response.baseline_kwh.shape, np.nan)
    kwh = np.full(POINTS, np.delete(fleet.baseline_kwh[:, column], rows).sum())
    for point, price in enumerate(prices):
        signal[:, column] = np.clip(
            price, fleet.min_price_per_mwh[rows], fleet.max_price_per_mwh[rows]
        )
        kwh[point] += response.predict(signal)[:, column].sum()
    tilt_kwh = max(TILT * np.ptp(kwh), 1e-3) * np.linspace(0.5, -0.5, POINTS)
    falling_kwh = np.minimum.accumulate(kwh) + tilt_kwh
    return TabledDemand(prices, falling_kwh / 1000)
