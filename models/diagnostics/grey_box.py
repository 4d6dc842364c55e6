"""The flexibility function, fitted both ways and judged on days that it has not seen."""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.characteristics.linear import estimate_linear
from flexcast.models.errors import MissingDataError
from flexcast.models.history import History
from flexcast.models.identification.estimator import negative_log_likelihood
from flexcast.models.identification.excitation import (
    day_cells,
    informative,
    require_varied_days,
    routine_kwh,
)
from flexcast.models.identification.residuals import (
    ResidualPattern,
    autocorrelation,
    dependence,
    serial_dependence,
)
from flexcast.models.response.flexibility.fitting import Fit, fit
from flexcast.models.response.flexibility.function import FlexibilityFunction

MIN_DAYS = 10
LAG_HOURS = (1, 2, 3, 6, 12, 24)
_HELD_OUT_EVERY = 4
"""Choices: enough varied days to hold a quarter of them out, and lags up to the daily one."""


@dataclass(frozen=True)
class Trial:
    """One fit, scored on the held-out days. Costs are negative log-likelihoods per reading."""

    function: FlexibilityFunction
    one_step_rmse_kwh: float
    multi_step_rmse_kwh: float
    one_step_cost: float
    multi_step_cost: float


@dataclass(frozen=True)
class GreyBox:
    fitted_days: float
    held_out_days: float
    routine_rmse_kwh: float
    """Of a baseline that knows time of day, temperature and trend, but no price."""
    one_step: Trial
    multi_step: Trial
    autocorrelation: Floats
    """At LAG_HOURS. Like the findings, of the multi-step fit's standardised one-step errors."""
    in_time: ResidualPattern
    on_state: ResidualPattern
    on_price: ResidualPattern
    answers_price: bool
    """By the linear flexibility function, which assumes no store and so is a second witness."""


def analyse(history: History) -> GreyBox:
    """Raises MissingDataError if there are too few readings under a varying price."""
    require_varied_days(history, MIN_DAYS)
    cells, per_day = day_cells(history), history.calendar.periods_per_day
    training = history.with_kwh(np.where(_held_out(history), np.nan, history.kwh))
    # A time of day that training never saw has no baseline to be judged against.
    judged = np.isnan(training.kwh) & np.isin(cells, cells[~np.isnan(training.kwh)])
    unseen_kwh = np.where(judged, history.kwh, np.nan)
    if np.isnan(unseen_kwh).all():
        raise MissingDataError("too little history: no readings are left to test the model on")
    baseline_kwh = routine_kwh(training)
    one_step = fit(training, baseline_kwh=baseline_kwh, one_step=True)
    multi_step = fit(training, baseline_kwh=baseline_kwh)
    forecast = multi_step.inputs.forecast(multi_step.function.to_row(), history.kwh)
    errors_kwh = history.kwh - multi_step.inputs.baseline_kwh - forecast.change_kwh
    residuals = errors_kwh / np.sqrt(forecast.variance_kwh2)
    return GreyBox(
        fitted_days=np.count_nonzero(~np.isnan(training.kwh)) / per_day,
        held_out_days=np.count_nonzero(~np.isnan(unseen_kwh)) / per_day,
        routine_rmse_kwh=_rms(unseen_kwh - baseline_kwh),
        one_step=_trial(one_step, history.kwh, unseen_kwh),
        multi_step=_trial(multi_step, history.kwh, unseen_kwh),
        autocorrelation=autocorrelation(residuals, per_day)[
            np.array(LAG_HOURS) * per_day // 24 - 1
        ],
        in_time=serial_dependence(residuals, per_day),
        on_state=dependence(residuals[1:], forecast.state_of_charge[:-1]),
        on_price=dependence(residuals, multi_step.inputs.signal[: len(residuals)]),
        answers_price=bool(estimate_linear(history).change_kw.any()),
    )


def _held_out(history: History) -> Bools:
    """Every fourth day with a varying price, so that both sets span the same weather."""
    day = history.calendar.local(range(history.first, history.now)).day
    varied = np.unique(day[informative(history)])
    return np.isin(day, varied[::-_HELD_OUT_EVERY])


def _trial(fitted: Fit, kwh: Floats, unseen_kwh: Floats) -> Trial:
    row, change_kwh = fitted.function.to_row(), unseen_kwh - fitted.inputs.baseline_kwh
    forecasts = fitted.inputs.forecast(row, kwh), fitted.inputs.forecast(row)
    count = np.count_nonzero(~np.isnan(unseen_kwh))
    errors = [_rms(change_kwh - forecast.change_kwh) for forecast in forecasts]
    costs = [
        negative_log_likelihood(change_kwh, forecast.change_kwh, forecast.variance_kwh2) / count
        for forecast in forecasts
    ]
    return Trial(fitted.function, errors[0], errors[1], costs[0], costs[1])


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))
