"""Learning between fits: an extended Kalman filter on the state and the main parameters.

The filter estimates the state of charge, a passing error of the baseline, and seven parameters that
it lets wander. The shapes of f and g are left to `fitting`. It keeps the rough
baseline that it needs by itself: a mean for each hour of working days and of days off, of the load
with the response taken out.

Everything lies in one flat array, a *track*, which is cheap to store with every period.
"""

import math

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.identification.excitation import FLAT_PER_MWH
from flexcast.models.response.flexibility.anticipation import (
    coming_after,
    price_rank,
)
from flexcast.models.response.flexibility.dynamics import advance
from flexcast.models.response.flexibility.function import (
    ANTICIPATION,
    CAPACITY,
    DOWN_SHARE,
    EAGERNESS,
    FORESIGHT,
    MAX_KW,
    MIN_KW,
    PRICE_SCALE,
    ROW_LENGTH,
    STATE_NOISE,
    UP_SHARE,
    FlexibilityFunction,
)
from flexcast.models.response.flexibility.shapes import price_effect

# The filter's unknowns are the row's first seven parameters, then these two.
_CHARGE, _OFFSET, _UNKNOWNS = 7, 8, 9

# A track begins with the function's row.
STATE_OF_CHARGE, OFFSET_KW, USUAL_PRICE, PRICED_HOURS, INFORMED_HOURS, ERROR_KW2, METERED_HOURS = (
    range(ROW_LENGTH, ROW_LENGTH + 7)
)
_COVARIANCE = METERED_HOURS + 1
_PROFILE = _COVARIANCE + _UNKNOWNS**2
_PROFILE_DAYS = _PROFILE + 48
TRACK_LENGTH = _PROFILE_DAYS + 48

# Capacity, eagerness, price scale and foresight are estimated as logarithms.
_PRIOR_SPREAD = np.array([0.8, 0.3, 0.3, 0.4, 0.3, 0.6, 0.6])
_DAILY_DRIFT = np.array([0.07, 0.02, 0.02, 0.02, 0.01, 0.03, 0.03])
_FITTED_SPREAD = 0.3 * _PRIOR_SPREAD

_USUAL_PRICE_HOURS = 14 * 24.0
_ERROR_HOURS = 3 * 24.0
_OFFSET_HOURS = 12.0
_OFFSET_SHARE = 0.3
_PROFILE_MEMORY_DAYS = 12.0
_OUTLIER_SIGMAS = 3.0


def new_track(max_kw: float) -> Floats:
    """The track of an asset that nothing is known of."""
    track = np.zeros(TRACK_LENGTH)
    track[:ROW_LENGTH] = FlexibilityFunction.generic(max_kw).to_row()
    track[STATE_OF_CHARGE], track[USUAL_PRICE] = 0.5, np.nan
    _restart_covariance(track, _PRIOR_SPREAD)
    return track


def adopt(track: Floats, function: FlexibilityFunction, state_of_charge: float) -> Floats:
    """The track, carrying on from a batch fit."""
    adopted = track.copy()
    adopted[:ROW_LENGTH], adopted[STATE_OF_CHARGE] = function.to_row(), state_of_charge
    _restart_covariance(adopted, _FITTED_SPREAD)
    return adopted


def function_of(track: Floats) -> FlexibilityFunction:
    return FlexibilityFunction.from_row(track[:ROW_LENGTH])


def follow(
    track: Floats, calendar: MarketCalendar, max_kw: float, first: int, kwh: Floats, signal: Floats
) -> Floats:
    """The track after the periods from `first` on, with NaN where one was not measured.

    `signal` also starts at `first`, and each period reads it only as far as it was published then.
    The result is the same to the last bit however a span is cut into calls.
    """
    track = np.array(track, float)
    if len(kwh) == 0:
        return track
    if len(signal) < len(kwh):
        signal = np.concatenate([signal, np.full(len(kwh) - len(signal), np.nan)])
    track[MAX_KW] = max_kw
    local = calendar.local(range(first, first + len(kwh)))
    days = (local.slot, local.weekday, local.holiday)
    visible = local.published_until - first
    hours = calendar.period_hours
    _follow(track, np.array(kwh, float), np.array(signal, float), visible, days, hours)
    return track


def _restart_covariance(track: Floats, spread: Floats) -> None:
    track[_COVARIANCE:_PROFILE] = np.diag([*spread**2, 0.1**2, 0.0]).ravel()


@njit(cache=True)
def _follow(
    track: Floats,
    kwh: Floats,
    signal: Floats,
    visible: Ints,
    days: tuple[Ints, Ints, Bools],
    hours: float,
) -> None:
    slot, weekday, holiday = days
    work = np.empty((4, _UNKNOWNS))
    moves, sees, scratch, correction = work[0], work[1], work[2], work[3]
    for t in range(len(kwh)):
        cell = int(slot[t] * hours) + (24 if weekday[t] >= 5 or holiday[t] else 0)
        published = signal[t : visible[t]]
        usual = _learn_usual_price(track, published, hours)
        price = usual if math.isnan(signal[t]) else signal[t]
        coming = coming_after(published[1:], price, usual, hours / track[FORESIGHT])
        informative = (price - coming[0]) ** 2 + coming[1] > FLAT_PER_MWH**2
        load_kw = kwh[t] / hours
        measured = math.isfinite(load_kw)
        # Until a kind of day has been seen, the other kind stands in for it.
        seen = cell if track[_PROFILE_DAYS + cell] > 0.0 else (cell + 24) % 48
        days_seen = track[_PROFILE_DAYS + seen]
        baseline_kw = track[_PROFILE + seen] if days_seen > 0.0 or not measured else load_kw
        baseline_kw += track[OFFSET_KW]
        change_kw = _predict(track, price, coming, usual, baseline_kw, hours, moves, sees)
        for i in range(_UNKNOWNS):
            correction[i] = 0.0
        if measured and days_seen > 0.0:
            error_kw = load_kw - baseline_kw - change_kw
            _correct(track, error_kw, days_seen, informative, hours, sees, scratch, correction)
            if informative:
                _respect_limits(track, correction)
        if measured:
            for i in range(_OFFSET):
                change_kw += sees[i] * correction[i]
            _learn_profile(track, cell, load_kw - change_kw, hours)
        if measured and informative:
            track[INFORMED_HOURS] += hours
            track[MIN_KW] = max(min(track[MIN_KW], load_kw), -track[MAX_KW])
            _move_parameters(track, correction, hours)
        _move_states(track, moves, correction, hours, scratch)


@njit(cache=True)
def _learn_usual_price(track: Floats, published: Floats, hours: float) -> float:
    """A slow mean of the prices sent, which starts from that of the first ones published."""
    if math.isnan(track[USUAL_PRICE]):
        total = count = 0.0
        for ahead in range(len(published)):
            if not math.isnan(published[ahead]):
                total, count = total + published[ahead], count + 1.0
        if count == 0.0:
            return 0.0
        track[USUAL_PRICE], track[PRICED_HOURS] = total / count, 24.0
    price = published[0]
    if not math.isnan(price):
        track[PRICED_HOURS] = min(track[PRICED_HOURS] + hours, _USUAL_PRICE_HOURS)
        track[USUAL_PRICE] += (price - track[USUAL_PRICE]) * hours / track[PRICED_HOURS]
    return track[USUAL_PRICE]


@njit(cache=True)
def _predict(
    track: Floats,
    price: float,
    coming: tuple[float, float, float],
    usual: float,
    baseline_kw: float,
    hours: float,
    moves: Floats,
    sees: Floats,
) -> float:
    """Advance the charge, and return the change of load in kW.

    Fills in the derivatives by the unknowns of the new charge (`moves`) and of the load (`sees`).
    """
    mean, variance, mean_by_foresight = coming
    rank, density, score, spread = price_rank(track, price, mean, variance, usual)
    effect, slope = price_effect(track, rank)
    step = advance(track, track[STATE_OF_CHARGE], effect, baseline_kw, hours)
    by_price = step.by_effect * slope * density
    moves[CAPACITY] = -step.by_share * track[UP_SHARE if step.rising else DOWN_SHARE]
    moves[UP_SHARE] = step.by_share if step.rising else 0.0
    moves[DOWN_SHARE] = 0.0 if step.rising else step.by_share
    moves[EAGERNESS] = step.by_log_eagerness
    moves[ANTICIPATION] = -by_price * (mean - usual + 0.5 * score * variance / spread)
    moves[PRICE_SCALE] = -by_price * score * track[PRICE_SCALE] ** 2 / spread
    moves[FORESIGHT] = -by_price * track[ANTICIPATION] * mean_by_foresight
    moves[_CHARGE], moves[_OFFSET] = step.by_state, 0.0
    full_kw = track[CAPACITY] / hours
    change_kw = full_kw * (step.state - track[STATE_OF_CHARGE])
    for i in range(_UNKNOWNS):
        sees[i] = full_kw * moves[i]
    sees[CAPACITY] += change_kw
    sees[_CHARGE] -= full_kw
    sees[_OFFSET] = 1.0
    track[STATE_OF_CHARGE] = step.state
    return change_kw


@njit(cache=True)
def _correct(
    track: Floats,
    error_kw: float,
    days_seen: float,
    informative: bool,
    hours: float,
    sees: Floats,
    shared: Floats,
    correction: Floats,
) -> None:
    """The Kalman update. When the price tells nothing it is Schmidt's, which spares parameters."""
    track[METERED_HOURS] = min(track[METERED_HOURS] + hours, _ERROR_HOURS)
    track[ERROR_KW2] += (error_kw**2 - track[ERROR_KW2]) * hours / track[METERED_HOURS]
    # Errors within an hour are far from independent, so a quarter counts as a quarter of one.
    total = (track[ERROR_KW2] + (1e-4 * track[MAX_KW]) ** 2) / hours
    total *= 1.0 + 1.0 / max(days_seen, 1.0)
    for i in range(_UNKNOWNS):
        shared[i] = 0.0
        for j in range(_UNKNOWNS):
            shared[i] += track[_COVARIANCE + i * _UNKNOWNS + j] * sees[j]
        total += sees[i] * shared[i]
    total = max(total, (error_kw / _OUTLIER_SIGMAS) ** 2, 1e-300)
    for i in range(_UNKNOWNS):
        if informative or i >= _CHARGE:
            correction[i] = shared[i] * error_kw / total
        for j in range(_UNKNOWNS):
            if informative or i >= _CHARGE or j >= _CHARGE:
                track[_COVARIANCE + i * _UNKNOWNS + j] -= shared[i] * shared[j] / total


@njit(cache=True)
def _respect_limits(track: Floats, correction: Floats) -> None:
    """What a share cannot take, being at most 1, goes to the unknowns that can stand in for it."""
    for i in (UP_SHARE, DOWN_SHARE, ANTICIPATION):
        excess = track[i] + correction[i] - 1.0
        if excess > 0.0:
            column = _COVARIANCE + i * _UNKNOWNS
            for j in range(_UNKNOWNS):
                correction[j] -= excess * track[column + j] / track[column + i]


@njit(cache=True)
def _learn_profile(track: Floats, cell: int, unmoved_kw: float, hours: float) -> None:
    days = min(track[_PROFILE_DAYS + cell] + hours, _PROFILE_MEMORY_DAYS)
    track[_PROFILE_DAYS + cell] = days
    track[_PROFILE + cell] += (unmoved_kw - track[_PROFILE + cell]) * hours / days


@njit(cache=True)
def _move_parameters(track: Floats, correction: Floats, hours: float) -> None:
    """Apply the correction within physical limits, and let doubt grow back towards the prior's."""
    capacity_kwh = track[CAPACITY] * math.exp(correction[CAPACITY])
    track[CAPACITY] = min(max(capacity_kwh, 0.002 * track[MAX_KW]), 100.0 * track[MAX_KW])
    for i in range(UP_SHARE, DOWN_SHARE + 1):
        track[i] = min(max(track[i] + correction[i], 0.5 * track[i], 1e-3), 1.0)
    track[EAGERNESS] = min(max(track[EAGERNESS] * math.exp(correction[EAGERNESS]), 0.2), 20.0)
    track[ANTICIPATION] = min(max(track[ANTICIPATION] + correction[ANTICIPATION], 0.0), 1.0)
    scale = track[PRICE_SCALE] * math.exp(correction[PRICE_SCALE])
    track[PRICE_SCALE] = min(max(scale, 1.0), 1e4)
    track[FORESIGHT] = min(max(track[FORESIGHT] * math.exp(correction[FORESIGHT]), 0.5), 48.0)
    for i in range(_CHARGE):
        diagonal = _COVARIANCE + i * (_UNKNOWNS + 1)
        if track[diagonal] < _PRIOR_SPREAD[i] ** 2:
            track[diagonal] += _DAILY_DRIFT[i] ** 2 * hours / 24.0


@njit(cache=True)
def _move_states(
    track: Floats, moves: Floats, correction: Floats, hours: float, shared: Floats
) -> None:
    """Carry the correction and the covariance to the period's end."""
    charge, fade = track[STATE_OF_CHARGE], 1.0 - hours / _OFFSET_HOURS
    variance = 0.0
    for i in range(_UNKNOWNS):
        charge += moves[i] * correction[i]
        shared[i] = 0.0
        for j in range(_UNKNOWNS):
            shared[i] += track[_COVARIANCE + i * _UNKNOWNS + j] * moves[j]
        variance += moves[i] * shared[i]
    charge = min(max(charge, 0.0), 1.0)
    shared[_CHARGE] = variance + (track[STATE_NOISE] * charge * (1.0 - charge)) ** 2 * hours
    for i in range(_UNKNOWNS):
        track[_COVARIANCE + i * _UNKNOWNS + _CHARGE] = shared[i]
        track[_COVARIANCE + _CHARGE * _UNKNOWNS + i] = shared[i]
    for i in range(_UNKNOWNS):
        track[_COVARIANCE + i * _UNKNOWNS + _OFFSET] *= fade
        track[_COVARIANCE + _OFFSET * _UNKNOWNS + i] *= fade
    track[_PROFILE - 1] += _OFFSET_SHARE * track[ERROR_KW2] * (1.0 - fade * fade)
    track[STATE_OF_CHARGE] = charge
    track[OFFSET_KW] = fade * (track[OFFSET_KW] + correction[_OFFSET])
