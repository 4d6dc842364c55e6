"""What it is worth to bring the fleet's use nearer to its position by a change of signal."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.intraday_policy import IntradayPolicy

CAUTION = 4.0
"""At a boldness of 0.5, an imbalance weighs this many times its fee. A choice: the fee is a mean,
and in 2025 imbalance prices lay four times as far from spot as in the year that it comes from."""
LEAST_BOLDNESS = 0.01


@dataclass(frozen=True)
class Penalties:
    """Per MWh by which the fleet is off its position."""

    per_mwh: Floats
    """(T,): 0 for a period that can no longer be steered."""
    evening_per_mwh: float
    """From the signals' publication to the day's start."""


def penalties(
    fleet: Fleet, period: int, policy: SignalPolicy, intraday: IntradayPolicy
) -> Penalties:
    """During `period`. Where a trade is still to come, no change is worth more than its fee."""
    calendar = fleet.calendar
    odds = (1 - policy.boldness) / max(policy.boldness, LEAST_BOLDNESS)
    imbalance = CAUTION * odds * intraday.imbalance_fee_per_mwh
    traded, moment = min(intraday.fee_per_mwh, imbalance), calendar.start_of(period)
    day = np.where(intraday.tradable(calendar, fleet.day, moment), traded, imbalance)
    evening = traded if intraday.tradable(calendar, fleet.day - ONE_DAY, moment)[-1] else imbalance
    ahead = np.array(fleet.periods) > period
    return Penalties(day * ahead, evening * (period < fleet.periods.start - 1))
