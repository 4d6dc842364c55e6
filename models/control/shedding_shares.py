"""Which assets give up use when it is dear, and do not merely move it."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.fleet.day import Fleet

WAVE_HOURS = 8
LEAST_LASTING, MOST_LASTING = 0.4, 0.75
"""A store's lasting answer is estimated with error, but seldom above the first of these."""


def shedding_shares(fleet: Fleet) -> Floats:
    """(A,): from 0 for an asset that only shifts its use, to 1 for one that sheds it.

    Each model is asked about prices that are high for days, and about prices that are high for a
    few hours at a time. A store answers only the second; a shedder answers both alike.
    """
    before, periods = fleet.sent.shape[1], len(fleet.periods)
    hours = (np.arange(before + 2 * periods) + 0.5) * fleet.calendar.period_hours
    lasting_kwh = _answer_kwh(fleet, np.ones_like(hours))
    passing_kwh = _answer_kwh(fleet, np.sign(np.sin(2 * np.pi * hours / WAVE_HOURS)))
    lasting = lasting_kwh / np.maximum(passing_kwh, 1e-9)
    shares = np.zeros(len(fleet.asset_ids))
    shares[fleet.steered] = np.interp(lasting, (LEAST_LASTING, MOST_LASTING), (0, 1))
    return shares


def _answer_kwh(fleet: Fleet, sign: Floats) -> Floats:
    """How much less each steered asset uses per period at a high price than at a low one."""
    outlooks, before = fleet.steered_outlooks, fleet.sent.shape[1]
    day = slice(before, before + len(fleet.periods))
    usual, swing = np.array(
        [(o.response.usual_price_per_mwh, o.response.swing_per_mwh) for o in outlooks]
    ).T[..., None]

    def use_kwh(prices: Floats) -> Floats:
        max_kw, following = fleet.max_kw[fleet.steered], prices[:, day.stop :]
        response = FleetResponse(fleet.calendar, outlooks, max_kw, prices[:, :before], following)
        return response.predict(prices[:, day])

    change_kwh = use_kwh(usual - 1.5 * swing * sign) - use_kwh(usual + 1.5 * swing * sign)
    return (change_kwh * sign[day]).mean(axis=1)
