"""What it is worth to bring the fleet's use nearer to its position by a change of signal."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.intraday_policy import IntradayPolicy

PLANNED_WEIGHT, REVISED_WEIGHT = 2.0, 0.5
"""What the imbalance fee is multiplied by at the default boldness. On simulated fleets these give
the least total cost. The search overstates what a planned departure gives up, and understates it
for a revision, which upsets a plan that the controller has begun to follow."""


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
    is_planned = period < fleet.periods.start
    imbalance = (
        (PLANNED_WEIGHT if is_planned else REVISED_WEIGHT)
        * policy.timidity
        * intraday.imbalance_fee_per_mwh
    )
    traded, moment = min(intraday.fee_per_mwh, imbalance), calendar.start_of(period)
    day = np.where(intraday.tradable(calendar, fleet.day, moment), traded, imbalance)
    evening = traded if intraday.tradable(calendar, fleet.day - ONE_DAY, moment)[-1] else imbalance
    ahead = np.array(fleet.periods) > period
    return Penalties(day * ahead, evening * (period < fleet.periods.start - 1))
