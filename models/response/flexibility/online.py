"""Learning between fits: an extended Kalman filter on the state and the main parameters.

The filter estimates the state of charge, a passing error of the baseline, and seven parameters that
it lets wander. The shapes of f and g are left to `fitting`. It keeps its own rough baseline.

Everything lies in one flat array, a *track*, which is cheap to store with every period.
"""

import math

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.identification.excitation import FLAT_PER_MWH
from flexcast.models.response.flexibility import kalman, routine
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
    EXPORT_MARGIN,
    FORESIGHT,
    MAX_EAGERNESS,
    MAX_KW,
    MIN_KW,
    PRICE_SCALE,
    ROW_LENGTH,
    STATE_NOISE,
    UP_SHARE,
    FlexibilityFunction,
)
from flexcast.models.response.flexibility.kalman import CHARGE, OFFSET, UNKNOWNS
from flexcast.models.response.flexibility.routine import PARAMETERS
from flexcast.models.response.flexibility.shapes import price_effect

# A track begins with the function's row.
STATE_OF_CHARGE, OFFSET_KW, USUAL_PRICE, PRICED_HOURS, INFORMED_HOURS, ERROR_KW2, METERED_HOURS = (
    range(ROW_LENGTH, ROW_LENGTH + 7)
)
_CHARGE_DERIVATIVES = METERED_HOURS + 1
_COVARIANCE = _CHARGE_DERIVATIVES + PARAMETERS
_ROUTINE = _COVARIANCE + UNKNOWNS**2
TRACK_LENGTH = _ROUTINE + routine.ROUTINE_LENGTH

# One entry for each of the row's first seven parameters. Capacity's limits are hours at max_kw.
_AS_LOGARITHM = np.array([True, False, False, True, False, True, True])
_LOWEST = np.array([0.002, 0.001, 0.001, 0.2, 0.0, 1.0, 0.5])
_HIGHEST = np.array([100.0, 1.0, 1.0, MAX_EAGERNESS, 1.0, 1e4, 48.0])
"""Choices: limits beyond any real plant, which keep the filter finite."""
_PRIOR_SPREAD = np.array([0.8, 0.3, 0.3, 0.4, 0.3, 0.6, 0.6])
_DAILY_DRIFT = np.array([0.07, 0.02, 0.02, 0.02, 0.01, 0.03, 0.03])
_FITTED_SPREAD = 0.3 * _PRIOR_SPREAD
"""Choices: a parameter may be off by half at first, and may drift by a few percent a day."""

_USUAL_PRICE_HOURS = 14 * 24.0
_ERROR_HOURS = 3 * 24.0
_OFFSET_HOURS = 12.0
_OFFSET_SHARE = 0.3
"""Choices: the usual price is that of two weeks, and the noise that of three days. A passing error
of the baseline lasts half a day, and makes up this share of the noise."""


def new_track(max_kw: float) -> Floats:
    """The track of an asset that nothing is known of."""
    track = np.zeros(TRACK_LENGTH)
    track[:ROW_LENGTH] = FlexibilityFunction.generic(max_kw).to_row()
    track[STATE_OF_CHARGE], track[USUAL_PRICE] = 0.5, np.nan
    track[_ROUTINE:] = routine.new_routine()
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
    track[_COVARIANCE:_ROUTINE] = np.diag([*spread**2, 0.1**2, 0.0]).ravel()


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
    work = np.empty((5, UNKNOWNS))
    moves, sees, derivatives, correction, scratch = work[0], work[1], work[2], work[3], work[4]
    covariance, means = track[_COVARIANCE:_ROUTINE], track[_ROUTINE:]
    for t in range(len(kwh)):
        hour, day_off = int(slot[t] * hours), 1 if weekday[t] >= 5 or holiday[t] else 0
        published, load_kw = signal[t : visible[t]], kwh[t] / hours
        usual = _learn_usual_price(track, published, hours)
        price = usual if math.isnan(signal[t]) else signal[t]
        coming = coming_after(published[1:], price, usual, hours / track[FORESIGHT])
        informative = (price - coming[0]) ** 2 + coming[1] > FLAT_PER_MWH**2
        routine_kw, days_seen = routine.expected_kw(means, hour, day_off)
        baseline_kw = _first_known(routine_kw + track[OFFSET_KW], load_kw)
        change_kw = _predict(track, price, coming, usual, baseline_kw, hours, moves, sees)
        _differentiate(track, moves, sees, derivatives)
        for i in range(UNKNOWNS):
            correction[i] = 0.0
        if math.isfinite(load_kw) and not math.isnan(routine_kw):
            error_kw = load_kw - baseline_kw - change_kw
            noise = _learn_noise(track, error_kw, days_seen, hours)
            for i in range(PARAMETERS):
                sees[i] -= routine.absorbed(means, hour, i)
            kalman.correct(covariance, sees, error_kw, noise, informative, scratch, correction)
            if informative:
                _move_parameters(track, covariance, correction, load_kw, hours)
                routine.revise(means, correction)
        if math.isfinite(load_kw):
            change_kw += sees[CHARGE] * correction[CHARGE]
            routine.take_in(means, hour, day_off, load_kw - change_kw, derivatives, hours)
        _move_states(track, covariance, moves, correction, hours, scratch)


@njit(cache=True)
def _first_known(routine_kw: float, load_kw: float) -> float:
    """The baseline. At an hour not seen before, the reading itself is the best guess of it."""
    if not math.isnan(routine_kw):
        return routine_kw
    return load_kw if math.isfinite(load_kw) else 0.0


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
    moves[CHARGE], moves[OFFSET] = step.by_state, 0.0
    full_kw = track[CAPACITY] / hours
    change_kw = full_kw * (step.state - track[STATE_OF_CHARGE])
    for i in range(UNKNOWNS):
        sees[i] = full_kw * moves[i]
    sees[CAPACITY] += change_kw
    sees[CHARGE] -= full_kw
    sees[OFFSET] = 1.0
    track[STATE_OF_CHARGE] = step.state
    return change_kw


@njit(cache=True)
def _differentiate(track: Floats, moves: Floats, sees: Floats, derivatives: Floats) -> None:
    """The response's whole derivative by each parameter, its effect on earlier periods included."""
    for i in range(PARAMETERS):
        earlier = track[_CHARGE_DERIVATIVES + i]
        derivatives[i] = sees[i] + sees[CHARGE] * earlier
        track[_CHARGE_DERIVATIVES + i] = moves[i] + moves[CHARGE] * earlier


@njit(cache=True)
def _learn_noise(track: Floats, error_kw: float, days_seen: float, hours: float) -> float:
    """This reading's variance: that of recent errors, and more while the routine is new."""
    track[METERED_HOURS] = min(track[METERED_HOURS] + hours, _ERROR_HOURS)
    track[ERROR_KW2] += (error_kw**2 - track[ERROR_KW2]) * hours / track[METERED_HOURS]
    # Errors within an hour are far from independent, so a quarter counts as a quarter of one.
    return (track[ERROR_KW2] + (1e-4 * track[MAX_KW]) ** 2) / hours * (1.0 + 1.0 / days_seen)


@njit(cache=True)
def _move_parameters(
    track: Floats, covariance: Floats, correction: Floats, load_kw: float, hours: float
) -> None:
    """Apply the correction within limits, leaving in it what was applied, and let doubt grow."""
    track[INFORMED_HOURS] += hours
    track[MIN_KW] = max(min(track[MIN_KW], EXPORT_MARGIN * load_kw), -track[MAX_KW])
    for i in range(PARAMETERS):
        if not _AS_LOGARITHM[i]:
            kalman.limit(covariance, correction, i, _HIGHEST[i] - track[i])
    for i in range(PARAMETERS):
        before, unit = track[i], track[MAX_KW] if i == CAPACITY else 1.0
        after = before * math.exp(correction[i]) if _AS_LOGARITHM[i] else before + correction[i]
        # A share that one reading could take to nothing would hide the other parameters.
        track[i] = min(max(after, _LOWEST[i] * unit, 0.5 * before), _HIGHEST[i] * unit)
        if track[i] != after:
            correction[i] = math.log(track[i] / before) if _AS_LOGARITHM[i] else track[i] - before
        if covariance[i * (UNKNOWNS + 1)] < _PRIOR_SPREAD[i] ** 2:
            covariance[i * (UNKNOWNS + 1)] += _DAILY_DRIFT[i] ** 2 * hours / 24.0


@njit(cache=True)
def _move_states(
    track: Floats,
    covariance: Floats,
    moves: Floats,
    correction: Floats,
    hours: float,
    scratch: Floats,
) -> None:
    """Carry the correction and the covariance to the period's end."""
    charge, fade = track[STATE_OF_CHARGE], 1.0 - hours / _OFFSET_HOURS
    for i in range(UNKNOWNS):
        charge += moves[i] * correction[i]
    track[STATE_OF_CHARGE] = charge = min(max(charge, 0.0), 1.0)
    track[OFFSET_KW] = fade * (track[OFFSET_KW] + correction[OFFSET])
    kalman.carry(covariance, moves, fade, scratch)
    covariance[CHARGE * (UNKNOWNS + 1)] += (track[STATE_NOISE] * charge * (1 - charge)) ** 2 * hours
    covariance[OFFSET * (UNKNOWNS + 1)] += _OFFSET_SHARE * track[ERROR_KW2] * (1.0 - fade * fade)
