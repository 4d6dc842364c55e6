"""The baseline: what an asset would use under a flat price, with its quantiles.

    forecast = profile + Σ weight × departure

One set of weights gives the median, by iteratively reweighted least squares, and one the mean.
Each starts from a prior that suits most meters, and learns from every day once it has passed.
"""

import math
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numba import njit

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.baseline import features as feature
from flexcast.models.baseline.day_table import Days, lay_out
from flexcast.models.baseline.features import FEATURES, DayFeatures, day_features
from flexcast.models.baseline.sunshine import FULL_SUN_W_PER_M2
from flexcast.models.history import History
from flexcast.models.weather import IRRADIANCE, TEMPERATURE

_MEDIAN, _MEAN = range(2)
_PRIORS = {  # For the median, and for the mean.
    feature.LATEST_LIKE_DAYS: (0.15, 0.1),
    feature.SAME_WEEKDAY: (0.3, 0.15),
    feature.MEDIAN: (0.4, 0.0),
    feature.SMOOTHED: (0.05, 0.1),
    feature.SLOT_SURPRISE: (0.2, 0.1),
    feature.LAST_SURPRISE: (0.1, 0.0),
    feature.DAY_SURPRISE: (0.1, 0.15),
    feature.MORNING_SURPRISE: (0.05, 0.05),
    feature.MORNING_ACTIVITY: (0.1, 0.05),
    feature.DAY_ACTIVITY: (0.25, 0.15),
    feature.WORKED_HOLIDAY: (0.15, 0.15),
    feature.FESTIVE_ACTIVITY: (-0.2, -0.2),
    feature.BRIDGE_ACTIVITY: (-0.1, -0.1),
    feature.HEATING: (0.15, 0.15),
    feature.COOLING: (0.05, 0.05),
    feature.PANELS: (1.0, 1.0),
}
PRIOR_WEIGHTS = np.array([_PRIORS.get(index, (0.0, 0.0)) for index in range(FEATURES)]).T
"""Rounded from one fit to real buildings, homes and water districts. The constants below are
choices, unless they say more."""
PRIOR_HOURS = 120.0
"""How many hours of evidence the priors are worth."""
LEVERAGE_SCALES = 12.0
"""No period counts for more than one whose features are this large. After a first day, or a
constant spell, the scale is next to nothing, and one day would otherwise outweigh years."""
OUTLIER_SCALES = 0.3
"""For the median, larger errors count in proportion and not squared."""
WILD_DAY_SCALES = 3.0
"""For the mean no period is an outlier, since a car's rare evening of charging is most of what it
uses. Only a whole day whose errors exceed this counts for less."""
SPIKY_SHARE = 0.125
"""A meter whose scale is this share of its load teaches the mean half as much as a smooth one.
Measured on real cars and homes: weights fitted to one such meter make the fleet's sum worse."""
_LOPSIDED = (feature.MEDIAN, feature.LAST_SURPRISE, feature.ACTIVITY)
"""These do not average to zero over the days, so they may shape the mean but not move its level."""
HALF_LIFE_DAYS = 120.0
LEAST_DAYS = 4
"""A forecast from fewer days than this is unlike later ones, and is not learned from."""
YOUNG_DAYS, YOUNG_SPREAD = 7.0, 0.2
"""A few days fit their own profile too well, so their band is widened by a share of the load."""
TAIL = 0.1
"""The share of readings below p10, and above p90."""
FIRST_BAND = 1.3
"""In spreads. With the rate below, a wrong first band is mended within a month or two."""
CALIBRATION_RATE = 0.15


@dataclass(frozen=True)
class Baseline:
    """What has been learned. The profile is not here: it is read from the history each day."""

    next_ordinal: int
    """The first day that is still to be learned."""
    moments: tuple[ridge.Moments, ...]
    weights: Floats
    """(2, FEATURES)"""
    band: Floats
    """How far p10 lies below the median and p90 above it, in units of recent spread."""
    panels_kw: float = 0.0
    """The output under full sun of the panels found behind the meter."""


@dataclass(frozen=True)
class Basis:
    """What a forecast was made from, for the forecast of the fleet's total."""

    profile_kwh: Floats
    departures_kwh: Floats
    on_time: bool
    """The meter had reported up to the issue time."""
    measured_days: float
    last_ordinal: int
    """The last day that the meter had passed."""
    last_kwh: Floats
    """That day's load. All series are by slot."""


@dataclass(frozen=True)
class BaselineForecast:
    kwh: Floats
    """(4, the day's periods): p10, p50, p90 and the mean."""
    used_weather: bool
    weather_slopes: dict[str, Floats]
    """For each variable that was used: the kWh that one more unit of it adds to each mean."""
    basis: Basis


def new_baseline() -> Baseline:
    return Baseline(0, (ridge.no_moments(FEATURES),) * 2, PRIOR_WEIGHTS, np.full(2, FIRST_BAND))


def learn_baseline(baseline: Baseline, history: History) -> Baseline:
    """Learn each day that the meter has passed, from the forecast that it would have had."""
    calendar = history.calendar
    measured = np.flatnonzero(history.kwh == history.kwh)
    if not len(measured):
        return baseline
    today = calendar.day_of(history.first + int(measured[-1]) + 1)
    # Laid out as for the next forecast, which then finds the layout cached.
    last_day = calendar.next_day_to_issue(history.now - 1)
    days = lay_out(history, last_day)
    began = calendar.day_of(history.first + int(measured[0])).toordinal()
    for ordinal in range(max(baseline.next_ordinal, began + LEAST_DAYS), today.toordinal()):
        row = ordinal - days.first_ordinal
        features = day_features(days, row)
        if features is not None:
            baseline = _learn_day(baseline, features, days.kwh[row], ordinal)
    return baseline


def forecast(baseline: Baseline, history: History, day: date) -> BaselineForecast | None:
    """The day's baseline; None without a reading before its issue time."""
    calendar = history.calendar
    if history.first >= calendar.issue_period(day):
        return None
    days = lay_out(history, day)
    features = day_features(days, len(days.kwh) - 1)
    if features is None:
        return None
    departures_kwh = baseline.weights[:, None] @ _for_both(features.departures_kwh)
    median, mean = features.profile_kwh + departures_kwh[:, 0]
    measured_days = np.count_nonzero(history.kwh == history.kwh) / calendar.periods_per_day
    spread = _spread(features)
    if (youth := 1 - measured_days / YOUNG_DAYS) > 0:
        spread += youth * YOUNG_SPREAD * np.abs(features.profile_kwh).mean()
    table = np.array(
        [median - baseline.band[0] * spread, median, median + baseline.band[1] * spread, mean]
    )
    slots = calendar.local(calendar.periods_of(day)).slot
    used_weather = 2 * np.count_nonzero(np.isfinite(days.temperature_c[-1])) > len(spread)
    slopes = _weather_slopes(baseline.weights[_MEAN], features, days)
    return BaselineForecast(
        table.take(slots, axis=1),
        bool(used_weather),
        {name: slope[slots] for name, slope in slopes.items()},
        Basis(
            features.profile_kwh,
            features.departures_kwh,
            history.now >= calendar.issue_period(day),
            measured_days,
            *_last_day(history, days),
        ),
    )


def widened(baseline: Baseline) -> Baseline:
    """A baseline that was stored with fewer features, with the newer ones at their priors."""
    known = baseline.weights.shape[1]
    if known == FEATURES:
        return baseline
    places = [known] * (FEATURES - known)
    moments = (np.insert(np.insert(m, places, 0, 0), places, 0, 1) for m in baseline.moments)
    weights = np.hstack([baseline.weights, PRIOR_WEIGHTS[:, known:]])
    return replace(baseline, moments=tuple(moments), weights=weights)


def _last_day(history: History, days: Days) -> tuple[int, Floats]:
    ordinal = history.calendar.day_of(history.now).toordinal() - 1
    row = ordinal - days.first_ordinal
    return ordinal, days.kwh[row] if row >= 0 else np.full(days.kwh.shape[1], np.nan)


def _weather_slopes(weights: Floats, features: DayFeatures, days: Days) -> dict[str, Floats]:
    slopes, temperature_c = {}, days.temperature_c[-1]
    if (known := temperature_c == temperature_c).any():
        heated = (temperature_c + temperature_c[known].mean()) / 2 < feature.BALANCE_C
        per_scale = np.where(heated, -weights[feature.HEATING], weights[feature.COOLING])
        slopes[TEMPERATURE] = known * per_scale * features.scale_kwh / feature.DEGREES_PER_SCALE
    if features.sunshine:
        per_sun_kwh = weights[feature.SUNSHINE] * features.scale_kwh / feature.SUNS_PER_SCALE
        per_sun_kwh -= weights[feature.PANELS] * features.sunshine.yield_kwh
        known = np.isfinite(days.irradiance_w_per_m2[-1])
        slopes[IRRADIANCE] = known * per_sun_kwh / FULL_SUN_W_PER_M2
    return slopes


def _learn_day(baseline: Baseline, features: DayFeatures, kwh: Floats, ordinal: int) -> Baseline:
    if np.isnan(kwh).all():
        return baseline
    departures_kwh, scale_kwh = _for_both(features.departures_kwh), features.scale_kwh
    tables, errors_kwh = _lesson(
        departures_kwh, kwh, features.profile_kwh, baseline.weights, scale_kwh
    )
    kept = 0.5 ** (1 / HALF_LIFE_DAYS)
    moments = tuple(map(ridge.fold_in, baseline.moments, tables, (kept, kept)))
    weights = PRIOR_WEIGHTS + np.array([ridge.solve(each, PRIOR_HOURS) for each in moments])
    band = _calibrated(baseline.band, errors_kwh / _spread(features))
    panels_kw = features.sunshine.panels_kw if features.sunshine else 0.0
    return Baseline(ordinal + 1, moments, weights, band, panels_kw)


@njit(cache=True)
def _for_both(departures_kwh: Floats) -> Floats:
    """(2, FEATURES, slots): the departures for the median, and for the mean."""
    both = np.empty((2, *departures_kwh.shape))
    for row in range(FEATURES):
        level_kwh = departures_kwh[row].mean() if row in _LOPSIDED else 0.0
        for slot in range(departures_kwh.shape[1]):
            both[_MEDIAN, row, slot] = departures_kwh[row, slot]
            both[_MEAN, row, slot] = departures_kwh[row, slot] - level_kwh
    return both


@njit(cache=True, error_model="numpy")
def _lesson(
    departures_kwh: Floats, kwh: Floats, profile_kwh: Floats, weights: Floats, scale_kwh: float
) -> tuple[Floats, Floats]:
    """For each fit, a table of the features and of what the priors missed; the median's errors.

    Tables are in scales, with each period multiplied by how far it is trusted.
    """
    slots, smooth_kwh = len(kwh), SPIKY_SHARE * np.abs(profile_kwh).mean()
    tables, errors = np.zeros((2, FEATURES + 1, slots)), np.empty((2, slots))
    for fit in (_MEDIAN, _MEAN):
        table, error, squares = tables[fit], errors[fit], np.zeros(slots)
        for slot in range(slots):
            table[FEATURES, slot] = error[slot] = (kwh[slot] - profile_kwh[slot]) / scale_kwh
        for row in range(FEATURES):
            for slot in range(slots):
                table[row, slot] = departure = departures_kwh[fit, row, slot] / scale_kwh
                table[FEATURES, slot] -= PRIOR_WEIGHTS[fit, row] * departure
                error[slot] -= weights[fit, row] * departure
                squares[slot] += departure * departure
        wildness = max(math.sqrt(np.nanmean(error * error)) / WILD_DAY_SCALES, 1.0)
        for slot in range(slots):
            if fit == _MEDIAN:
                trust = math.sqrt(OUTLIER_SCALES / max(abs(error[slot]), OUTLIER_SCALES))
            else:
                trust = smooth_kwh / math.hypot(smooth_kwh, scale_kwh) / wildness
            trust *= math.sqrt(24 / slots) / max(math.sqrt(squares[slot]) / LEVERAGE_SCALES, 1.0)
            for row in range(FEATURES + 1):
                table[row, slot] = trust * table[row, slot] if kwh[slot] == kwh[slot] else 0.0
    return tables, errors[_MEDIAN] * scale_kwh


@njit(cache=True)
def _calibrated(band: Floats, misses: Floats) -> Floats:
    """Widen a side that more than a tenth of the readings passed; narrow one that fewer did."""
    calibrated = np.empty(2)
    for side, sign in enumerate((-1, 1)):
        excess = 0.0
        for miss in misses:
            excess += (sign * miss > band[side]) - TAIL * (miss == miss)
        calibrated[side] = max(band[side] + CALIBRATION_RATE * excess / len(misses), 0.1)
    return calibrated


def _spread(features: DayFeatures) -> Floats:
    """A slot's own spread comes from few days, so it is drawn towards that of all slots."""
    return 0.8 * features.spread_kwh + 0.2 * features.scale_kwh
