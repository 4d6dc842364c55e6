"""The heavier fits: a response is studied again from the long history, with twin and function."""

from dataclasses import replace

import numpy as np

from flexcast.models.arrays import Ints
from flexcast.models.errors import MissingDataError
from flexcast.models.history import HISTORY_DAYS, History
from flexcast.models.learning.evidence import Evidence
from flexcast.models.learning.study import Study, learn_response
from flexcast.models.response.blend import FLEXIBILITY
from flexcast.models.response.flexibility.fitting import fit
from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.twin.design import KIND, NONE
from flexcast.models.response.twin.fitting import TwinFit

TWIN_DAYS, LEAST_TWIN_DAYS = 35, 4
FUNCTION_DAYS = 28
HELD_OUT_DAYS = 7
"""Of varied prices; a third of them if there are few."""
LEAST_DAYS = 6
LEAST_VARIED_SHARE = 0.75
"""With rarer price events, a few weeks hold too few to fit or judge the heavy models by."""
STEP_DAYS = 2
EARLY_STEP_DAYS = 14
"""The days before the held-out ones are replayed in steps, and in longer ones far back."""


def restudy(history: History) -> Study | None:
    """None if there are too few readings under a varying price.

    The heavy models are first fitted without the last days, so that those can judge them beside
    the comparison model, and then to all. Everything is counted back from the last varied price,
    so the result is the same however long the price has been flat since.
    """
    per_day = history.calendar.periods_per_day
    varied = _varied_periods(history)
    if len(varied) < LEAST_DAYS * per_day:
        return None
    cut, end = int(varied[-min(HELD_OUT_DAYS * per_day, len(varied) // 3)]), int(varied[-1]) + 1
    early = cut - HISTORY_DAYS * per_day
    stops = [
        *range(cut, max(early, int(varied[0])), -STEP_DAYS * per_day),
        *range(early, int(varied[0]), -EARLY_STEP_DAYS * per_day),
    ]
    study = Study.begin(history.max_kw)
    for stop in sorted(stops):
        study = learn_response(study, history.as_of(stop))
    lately = varied[varied >= end - TWIN_DAYS * per_day]
    frequent = len(lately) >= LEAST_VARIED_SHARE * (end - lately[0])
    if frequent and study.record.responds():
        study = _with_twin(study, history.as_of(cut, TWIN_DAYS))
        study = _with_function(study, history.as_of(cut, FUNCTION_DAYS), None)
        study = replace(study, record=study.record.with_new_contest())
    for stop in sorted(range(end, cut, -per_day)):
        study = learn_response(study, history.as_of(stop))
    if frequent and study.record.responds():
        study = _with_twin(study, history.as_of(end, TWIN_DAYS))
    if frequent and study.response.shares[FLEXIBILITY] > 0:
        start = FlexibilityFunction.from_row(study.response.flexibility)
        study = _with_function(study, history.as_of(end, FUNCTION_DAYS), start)
    return replace(study, searched_days=study.varied_days)


def _varied_periods(history: History) -> Ints:
    sent = history.signal[np.isfinite(history.signal)]
    if not len(sent) or not len(history.kwh):
        return np.zeros(0, np.int64)
    return history.first + np.flatnonzero(Evidence(history).informative(float(np.median(sent))))


def _with_twin(study: Study, history: History) -> Study:
    response, evidence = study.response, Evidence(history)
    varied = evidence.informative(response.usual_price_per_mwh)
    if varied.sum() < LEAST_TWIN_DAYS * history.calendar.periods_per_day:
        return study
    prices = evidence.prices(response.usual_price_per_mwh)
    search = TwinFit(evidence.kw, prices, evidence.daily_c, evidence.timeline)
    first_time = response.twin[KIND] == NONE
    twin = search.best(response.swing_per_mwh) if first_time else search.refine(response.twin)
    return replace(study, response=replace(response, twin=twin))


def _with_function(study: Study, history: History, start: FlexibilityFunction | None) -> Study:
    try:
        function = fit(history, start).function
    except MissingDataError:
        # It asks for larger price changes than the other models do.
        return study
    return replace(study, response=replace(study.response, flexibility=function.to_row()))
