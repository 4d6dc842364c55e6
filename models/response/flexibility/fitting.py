"""Fitting all of the flexibility function's parameters to a history (appendix B)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.history import History
from flexcast.models.identification.estimator import Predictor, Prior, estimate
from flexcast.models.identification.excitation import (
    cell_means,
    day_cells,
    require_varied_days,
    usual_price,
    whole_signal,
)
from flexcast.models.response.flexibility.anticipation import visible_until
from flexcast.models.response.flexibility.filtering import Inputs
from flexcast.models.response.flexibility.function import (
    EXPORT_MARGIN,
    MAX_EAGERNESS,
    FlexibilityFunction,
)
from flexcast.models.response.flexibility.shapes import monotone_alpha

MIN_DAYS = 3
"""A choice: with fewer, the daily profile could absorb the whole response."""
_LEAST_NOISE = 1e-5
"""As a share of `max_kw`. A meter that never moves would otherwise be infinitely likely."""

_STEPS = (6, 20)
"""Steps of the search before and after the baseline is first cleared of the response."""

_CLEARINGS = 4
"""The answer depends on the baseline, through eq. 3, so taking it out is a fixed point."""

_PRIOR_SPREAD = np.array(
    [1.5, 2.0, 2.0, 0.7, 2.0, 1.0, 0.7, 1.0, 3.0, 0.7, 0.5, 0.5, 0.7, 0.7, 0.7, 0.7]
)
"""In the coordinates of `_unbounded`. Choices: wide for sizes, and narrow for shapes."""


@dataclass(frozen=True)
class Fit:
    function: FlexibilityFunction
    inputs: Inputs
    """With the baseline that goes with this function."""
    state_of_charge: float
    """At the history's end."""


def fit(
    history: History,
    start: FlexibilityFunction | None = None,
    baseline_kwh: Floats | None = None,
    *,
    one_step: bool = False,
) -> Fit:
    """The most likely function: by the multi-step cost (eq. B.5), or by the one-step likelihood.

    The paper's baseline is a mean for each time of working days and days off, from a run at a flat
    price. A live asset offers no such run, so those means are fitted along with the function, on
    top of `baseline_kwh` if there is one. `start` only shortens the search.

    Raises MissingDataError if there are too few readings under a varying price.
    """
    require_varied_days(history, MIN_DAYS)
    cells = day_cells(history)
    inputs = _first_inputs(history, baseline_kwh, cells)
    generic = _generic(history, inputs)
    prior = Prior(_unbounded(generic), _PRIOR_SPREAD)
    function = generic
    if start is not None:
        inputs, noise_kw = _cleared(history.kwh, inputs, cells, start)
        function = replace(start, meter_noise_kw=max(noise_kw, _LEAST_NOISE * history.max_kw))
    point = _unbounded(function)
    for steps in _STEPS:
        predict = _predictor(history.kwh, inputs, cells, generic, one_step)
        point = estimate(predict, history.kwh - inputs.baseline_kwh, prior, point, steps)
        function = _bounded(point, generic)
        inputs, _ = _cleared(history.kwh, inputs, cells, function)
    filtered = inputs.forecast(function.to_row(), history.kwh)
    return Fit(function, inputs, float(filtered.state_of_charge[-1]))


def _predictor(
    kwh: Floats, inputs: Inputs, cells: Ints, generic: FlexibilityFunction, one_step: bool
) -> Predictor:
    """Of the use above the baseline, with the best daily profile for each function."""
    change_kwh = kwh - inputs.baseline_kwh

    def predict(point: Floats) -> tuple[Floats, Floats]:
        forecast = inputs.forecast(_bounded(point, generic).to_row(), kwh if one_step else None)
        profile_kwh = cell_means(change_kwh - forecast.change_kwh, cells)
        return forecast.change_kwh + profile_kwh, forecast.variance_kwh2

    return predict


def _cleared(
    kwh: Floats, inputs: Inputs, cells: Ints, function: FlexibilityFunction
) -> tuple[Inputs, float]:
    """The baseline with this function's answer taken out, and the spread in kW that is left."""
    row = function.to_row()
    for _ in range(_CLEARINGS):
        rest_kwh = kwh - inputs.baseline_kwh - inputs.forecast(row).change_kwh
        profile_kwh = cell_means(rest_kwh, cells)
        inputs = replace(inputs, baseline_kwh=inputs.baseline_kwh + profile_kwh)
    return inputs, float(np.nanstd(rest_kwh - profile_kwh)) / inputs.period_hours


def _first_inputs(history: History, baseline_kwh: Floats | None, cells: Ints) -> Inputs:
    given = np.full(len(cells), np.nan) if baseline_kwh is None else baseline_kwh
    mean_kwh = float(np.nanmean(history.kwh))
    given = np.where(np.isnan(given), mean_kwh + cell_means(history.kwh - mean_kwh, cells), given)
    return Inputs(
        given,
        whole_signal(history),
        visible_until(history.calendar, range(history.first, history.now)),
        usual_price(history),
        history.calendar.period_hours,
    )


def _generic(history: History, inputs: Inputs) -> FlexibilityFunction:
    """The prior, scaled to the load and the prices that were seen."""
    load_kw = history.kwh / inputs.period_hours
    span_kw = max(np.nanmax(load_kw) - min(np.nanmin(load_kw), 0.0), 1e-3 * history.max_kw)
    span_kw = min(span_kw, history.max_kw)
    noise_kw = np.nanstd(load_kw - inputs.baseline_kwh / inputs.period_hours)
    return FlexibilityFunction(
        capacity_kwh=2 * span_kw,
        max_kw=history.max_kw,
        min_kw=float(np.clip(EXPORT_MARGIN * np.nanquantile(load_kw, 0.002), -history.max_kw, 0.0)),
        up_share=0.4 * span_kw / history.max_kw,
        down_share=0.4,
        price_scale_per_mwh=max(float(np.std(inputs.signal)), 2.0),
        meter_noise_kw=max(0.7 * float(noise_kw), 2 * _LEAST_NOISE * history.max_kw),
    )


def _unbounded(function: FlexibilityFunction) -> Floats:
    """Coordinates in which every point is a valid function."""
    skew, _, square, sixth = function.alpha
    beta = np.maximum(function.beta, 1e-3)
    return np.array(
        [
            math.log(function.capacity_kwh),
            _logit(function.up_share),
            _logit(function.down_share),
            math.log(function.eagerness),
            _logit(function.anticipation),
            math.log(function.price_scale_per_mwh),
            math.log(function.foresight_hours),
            _logit(function.state_noise),
            math.log(function.meter_noise_kw),
            _logit(skew + 0.5),
            square,
            sixth,
            *np.log(np.delete(beta, 2) / beta[2]),
        ]
    )


def _bounded(point: Floats, generic: FlexibilityFunction) -> FlexibilityFunction:
    grown = np.exp(np.clip(point, -30.0, 30.0)).tolist()
    share = [odds / (1 + odds) for odds in grown]
    beta = [*grown[12:14], 1.0, *grown[14:]]
    return FlexibilityFunction(
        capacity_kwh=grown[0],
        max_kw=generic.max_kw,
        min_kw=generic.min_kw,
        up_share=share[1],
        down_share=share[2],
        eagerness=min(grown[3], MAX_EAGERNESS),
        anticipation=share[4],
        price_scale_per_mwh=grown[5],
        foresight_hours=grown[6],
        state_noise=share[7],
        meter_noise_kw=math.hypot(grown[8], _LEAST_NOISE * generic.max_kw),
        alpha=monotone_alpha(share[9] - 0.5, float(point[10]), float(point[11])),
        beta=tuple(weight / sum(beta) for weight in beta),
    )


def _logit(share: float) -> float:
    share = min(max(share, 1e-3), 0.99)
    return math.log(share / (1 - share))
