"""During delivery: revise the prices still ahead, as the meters drift from the position."""

from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.control.correction import correct_signals
from flexcast.models.control.hearing import Hearing
from flexcast.models.control.penalties import penalties
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.signals import fallback_signals
from flexcast.models.control.spot_signals import SpotSignals
from flexcast.models.control.steering import Aim
from flexcast.models.fleet.answers import Predictor, expected_kwh
from flexcast.models.fleet.progress import DayInProgress
from flexcast.models.fleet.renewal import Expectation
from flexcast.models.grid.conditions import ExpectedConditions
from flexcast.models.grid.feeder import FeederLimits
from flexcast.models.market.intraday_policy import IntradayPolicy


class Target(NamedTuple):
    """What the fleet should use, and what it is now expected to."""

    position_kwh: Floats
    for_grid_kwh: Floats | float
    """How far from the day-ahead purchase the grid's needs were planned to take the fleet."""
    expected: Expectation


def correct_day(
    day: DayInProgress,
    target: Target,
    revisable: Bools,
    policy: SignalPolicy,
    intraday: IntradayPolicy,
) -> Floats:
    """(A, T): the revised prices, and NaN where the ones sent still hold.

    Only `revisable` assets are steered to the target, and only for a gap that is beyond the usual
    error and that no trade will close. A feeder's limit binds all assets.
    """
    fleet, sent, following = day.fleet, day.sent_per_mwh, day.visible_following
    first = max(day.period + 1 - fleet.periods.start, 0)
    has_news = following is not None or not np.isnan(day.closed_kwh).all()
    if policy.correction == "off" or not has_news or first >= len(fleet.periods):
        return np.full_like(sent, np.nan)
    shown = np.where(np.isnan(sent), fallback_signals(fleet, policy), sent)
    tradable = intraday.tradable(fleet.calendar, fleet.day, fleet.calendar.start_of(day.period))
    # Once a period has been traded intraday, its position has the grid's part in it.
    wanted_kwh = target.position_kwh + target.for_grid_kwh * (tradable | (intraday.mode == "off"))
    is_off = np.abs(target.expected.kwh - wanted_kwh) > target.expected.error_kwh
    revised = shown
    if (is_off & ~tradable)[first:].any():
        priced = np.isfinite(day.spot_per_mwh).all()
        unsteered = SpotSignals(fleet, policy).at(day.spot_per_mwh) if priced else shown
        worth = penalties(fleet, day.period, policy, intraday)
        target_kwh = wanted_kwh - target.expected.drift_kwh
        aim = Aim(target_kwh, worth, unsteered, fleet.steered & revisable, first)
        revised = correct_signals(day, shown, aim, policy)
    expected = ExpectedConditions(day.conditions, fleet.calendar, fleet.day)
    limits = FeederLimits(fleet, expected.other_load_kw(fleet.group_limits_kw), following)
    revised = limits.keep(revised, first)
    return np.where((revised != shown) & ~np.isnan(sent), revised, np.nan)


def hearing_of(
    day: DayInProgress, first_per_mwh: Floats, predict: Predictor = expected_kwh
) -> Hearing:
    """What a delivered day says of who hears revisions, given the signals (A, T) first sent."""
    last = day.sent_per_mwh
    first = np.where(np.isnan(first_per_mwh), last, first_per_mwh)
    first_kwh, last_kwh = (predict(day.fleet, s, day.visible_following) for s in (first, last))
    return Hearing.of_day(first_kwh, last_kwh, day.closed_kwh)
