"""During delivery: revise the prices still ahead, as the meters drift from the purchase."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.control.correction import correct_signals
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.signals import fallback_signals
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid.conditions import Condition, ExpectedConditions
from flexcast.models.grid.feeder import FeederLimits
from flexcast.models.market.auction import Purchase


@dataclass(frozen=True)
class DayInProgress:
    """What is known of a delivery day while `period` runs. What is not known is NaN."""

    fleet: Fleet
    period: int
    sent_per_mwh: Floats
    """(A, T): the latest revision of each signal."""
    following_per_mwh: Floats
    """(A, n): the same for the next day."""
    used_kwh: Floats
    """(A, T): what the meters have reported."""
    conditions: Sequence[Condition] = ()


def correct_day(day: DayInProgress, target: Purchase, policy: SignalPolicy) -> Floats:
    """(A, T): the revised prices, and NaN where the ones sent still hold."""
    fleet, sent = day.fleet, day.sent_per_mwh
    periods, flat = np.array(fleet.periods), fallback_signals(fleet, policy)
    used_kwh = np.where(periods < day.period, day.used_kwh, np.nan)
    following = None
    if not np.isnan(day.following_per_mwh).all():
        following = np.where(np.isnan(day.following_per_mwh), flat[:, :1], day.following_per_mwh)
    has_news = following is not None or not np.isnan(used_kwh).all()
    if policy.correction == "off" or not has_news or day.period >= periods[-1]:
        return np.full_like(sent, np.nan)
    shown = np.where(np.isnan(sent), flat, sent)
    revised = correct_signals(
        fleet, target, shown, used_kwh, day.period, policy, following=following
    )
    expected = ExpectedConditions(day.conditions, fleet.calendar, fleet.day)
    limits = FeederLimits(fleet, expected.other_load_kw(fleet.group_limits_kw), following)
    revised = limits.keep(revised, first=day.period + 1 - fleet.periods.start)
    return np.where((revised != sent) & ~np.isnan(sent) & (periods > day.period), revised, np.nan)
