"""A small learned fleet and its market, for any day and period."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.rules import MarketRules
from flexcast.models.market.scenarios import MarketHistory
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.batteries import BatteryDesign
from flexcast.models.simulation.inflexible import LoadDesign, office
from flexcast.models.simulation.water import TowerDesign
from flexcast.models.trading.bid import plan_bid
from tests.learned_fleets import DAY, HOURLY, learned

TOWER, LOAD = TowerDesign(1800), LoadDesign(900, office)
SMALL_TOWER = TowerDesign(900, storage_hours=6)
BATTERY = BatteryDesign(800, LoadDesign(50, office))
FINE = MarketRules(lot_mw=0.001)


def fleet_of(*designs, calendar=HOURLY, day=DAY, **changes):
    members = [learned(d, 21, calendar, day) for d in designs or (TOWER, SMALL_TOWER, LOAD)]
    count = len(members)
    fleet = Fleet(
        calendar,
        day,
        asset_ids=tuple(f"asset-{n}" for n in range(count)),
        max_kw=np.array([member.history.max_kw for member in members], float),
        min_price_per_mwh=np.full(count, -100.0),
        max_price_per_mwh=np.full(count, 500.0),
        paused=np.zeros(count, bool),
        active=np.ones((count, len(calendar.periods_of(day))), bool),
        outlooks=tuple(member.outlook for member in members),
        sent=np.array([m.history.signal[-2 * calendar.periods_per_day :] for m in members]),
    )
    return replace(fleet, **changes)


def market_of(fleet, days=60):
    """The history before the fleet's day, and that day's spot prices."""
    calendar = fleet.calendar
    past = range(calendar.periods_of(fleet.day - timedelta(days)).start, fleet.periods.start)
    spot = synthetic.spot_per_mwh(calendar, range(past.start, fleet.periods.stop))
    return MarketHistory(past.start, spot[: len(past)], {"temperature_c": np.empty(0)}), spot[
        len(past) :
    ]


def bid_of(fleet, rules=FINE, days=60, **policy):
    return plan_bid(fleet, market_of(fleet, days)[0], rules, SignalPolicy(**policy))
