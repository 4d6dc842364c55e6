"""Junker's signal (section 3.4): the flexibility function, inverted for what was bought."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import Fleet
from flexcast.models.response.flexibility.anticipation import visible_until
from flexcast.models.response.flexibility.inverse import invert
from flexcast.models.response.flexibility.prediction import FlexibleAssets


def inverse_signals(fleet: Fleet, bought_kwh: Floats, policy: SignalPolicy) -> Floats:
    """The prices under which each steered asset's function uses its row of `bought_kwh`.

    The functions start from the state of charge that was filtered when the outlooks were issued.
    """
    calendar, day, outlooks = fleet.calendar, fleet.periods, fleet.steered_outlooks
    span = range(calendar.issue_period(fleet.day), day.stop)
    lead = day.start - span.start
    baseline_kwh = fleet.baseline_kwh[fleet.steered]
    assets = FlexibleAssets(
        np.array([outlook.response.flexibility for outlook in outlooks]),
        np.array([outlook.state_of_charge for outlook in outlooks]),
        np.array([outlook.response.usual_price_per_mwh for outlook in outlooks]),
        np.hstack([baseline_kwh[:, -lead:], baseline_kwh]),
        visible_until(calendar, span),
        calendar.period_hours,
    )
    next_slots = calendar.local(calendar.periods_of(fleet.day + ONE_DAY)).slot
    first_guess = np.hstack(
        [
            fleet.sent[fleet.steered, -lead:],
            np.full_like(bought_kwh, policy.flat_price_per_mwh),
            [outlook.typical_signal_per_mwh[next_slots] for outlook in outlooks],
        ]
    )
    target_kwh = np.hstack([np.full((len(outlooks), lead), np.nan), bought_kwh])
    bounds = fleet.min_price_per_mwh[fleet.steered], fleet.max_price_per_mwh[fleet.steered]
    prices = invert(assets, target_kwh, first_guess, range(lead, len(span)), bounds)
    return prices[:, lead : len(span)]
