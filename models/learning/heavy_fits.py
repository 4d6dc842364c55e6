"""The heavier fits: a response is studied again from the long history, with twin and function."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flexcast.models.arrays import Ints
from flexcast.models.errors import MissingDataError
from flexcast.models.history import HISTORY_DAYS, History
from flexcast.models.learning.daily_step import learn_response, solved
from flexcast.models.learning.evidence import LEAST_VARIED_SHARE, SUNSHINE, Evidence
from flexcast.models.learning.study import Study
from flexcast.models.learning.tariff_guess import likeliest_tariff
from flexcast.models.response.blend import FIRST_TWIN, FLEXIBILITY, PLACES
from flexcast.models.response.catalogue import TWINS
from flexcast.models.response.flexibility.fitting import fit
from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.protocol import Fitted
from flexcast.models.response.twin.sample import MeterSample
from flexcast.models.response.twin.search import best_twins, tuned_twin

TWIN_DAYS, LEAST_TWIN_DAYS = 35, 4
FUNCTION_DAYS = 28
"""Choices: long enough to hold dear and cheap spells, and short beside a season."""
HELD_OUT_DAYS = 7
"""Of varied prices, so that every weekday is among them; a third of the days if there are few."""
LEAST_DAYS = 6
"""Two thirds of these are `LEAST_TWIN_DAYS`."""
STEP_DAYS = 2
EARLY_STEP_DAYS = 14
"""The days before the held-out ones are replayed in steps, and in longer ones far back. Choices,
to save time."""


def restudy(earlier: Study, history: History) -> Study | None:
    """None if there are too few readings under a varying price.

    The heavy models are first fitted without the last days, so that those can judge them beside
    the comparison model, and then to all. Everything is counted back from the last varied price,
    so the result is the same however long the price has been flat since.
    """
    per_day, history = history.calendar.periods_per_day, earlier.silence.like_now(history)
    varied = _varied_periods(history)
    if len(varied) < LEAST_DAYS * per_day:
        return None
    cut, end = int(varied[-min(HELD_OUT_DAYS * per_day, len(varied) // 3)]), int(varied[-1]) + 1
    early = cut - HISTORY_DAYS * per_day
    stops = [
        *range(cut, max(early, int(varied[0])), -STEP_DAYS * per_day),
        *range(early, int(varied[0]), -EARLY_STEP_DAYS * per_day),
    ]
    study = earlier.anew(history.max_kw)
    lately = varied[varied >= end - TWIN_DAYS * per_day]
    frequent = len(lately) >= LEAST_VARIED_SHARE * (end - lately[0])
    if frequent and earlier.until and not (earlier.is_large or earlier.stated_tariff.bands):
        tariff = likeliest_tariff(earlier.response, Evidence(history.as_of(end, TWIN_DAYS)))
        study = replace(study, response=replace(study.response, tariff=tariff))
    for stop in sorted(stops):
        study = learn_response(study, history.as_of(stop), replayed=True)
    heavy = frequent and (study.is_worth_a_search or earlier.is_worth_a_search)
    if heavy:
        # With nothing new to learn from, a search that went on from the last would only drift.
        starts = earlier.response.twins * (earlier.varied_days > earlier.last_search.varied_days)
        study = _with_twins(study, history.as_of(cut, TWIN_DAYS), starts)
        if study.record.responds:
            study = _with_function(study, history.as_of(cut, FUNCTION_DAYS), None)
        study = replace(study, record=study.record.with_new_contest())
    for stop in sorted(range(end, cut, -per_day)):
        study = learn_response(study, history.as_of(stop), replayed=True)
    if heavy:
        study = with_tuned_twins(study, history.as_of(end, TWIN_DAYS))
    if heavy and study.response.shares[FLEXIBILITY] > 0:
        start = FlexibilityFunction.from_row(study.response.flexibility)
        study = _with_function(study, history.as_of(end, FUNCTION_DAYS), start)
    return solved(
        replace(
            study,
            varied_days=max(study.varied_days, earlier.varied_days),
            record=study.record.judged(study.record.responds or earlier.record.responds),
            silence=earlier.silence,
        )
    )


def with_tuned_twins(study: Study, history: History) -> Study:
    """Each twin is searched on from where it is, and keeps its record."""
    sample = _sample(study, history) if study.response.twins else None
    if sample is None:
        return study
    twins = [tuned_twin(twin, sample) for twin in study.response.twins]
    return replace(study, response=study.response.with_twins(twins))


def _varied_periods(history: History) -> Ints:
    sent = history.signal[np.isfinite(history.signal)]
    if not len(sent) or not len(history.kwh):
        return np.zeros(0, np.int64)
    return history.first + np.flatnonzero(Evidence(history).informative(float(np.median(sent))))


def _with_twins(study: Study, history: History, earlier: Sequence[Fitted]) -> Study:
    if (sample := _sample(study, history)) is None:
        return study
    twins = best_twins(TWINS, sample, earlier, PLACES - FIRST_TWIN)
    return replace(study, response=study.response.with_twins(twins))


def _sample(study: Study, history: History) -> MeterSample | None:
    evidence = Evidence(study.silence.like_now(history))
    varied = evidence.informative(study.response.usual_price_per_mwh)
    if varied.sum() < LEAST_TWIN_DAYS * history.calendar.periods_per_day:
        return None
    by_sun_kw = study.weather_kw[SUNSHINE] * np.nan_to_num(evidence.sunshine)
    return MeterSample(evidence.kw - by_sun_kw, evidence.situation(study.response))


def _with_function(study: Study, history: History, start: FlexibilityFunction | None) -> Study:
    try:
        function = fit(history, start).function
    except MissingDataError:
        # It asks for larger price changes than the other models do.
        return study
    return replace(study, response=study.response.with_flexibility(function.to_row()))
