"""The daily step of learning a response: score the models on new readings, then learn from them."""

import math
from dataclasses import replace

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Bools, Floats, Singles
from flexcast.models.history import History
from flexcast.models.learning.evidence import (
    LEAST_VARIED_SHARE,
    SAME_PRICE_PER_MWH,
    WEATHER_TERMS,
    Evidence,
)
from flexcast.models.learning.study import Study
from flexcast.models.learning.track_record import PERSISTENCE
from flexcast.models.response.blend import COMPARISON, FLEXIBILITY, PLACES
from flexcast.models.response.catalogue import COMPARISON_MODEL
from flexcast.models.response.comparison import FEATURES
from flexcast.models.response.gaps import TERMS
from flexcast.models.response.protocol import Fitted, Situation, new_state
from flexcast.models.response.timeline import routine_of

HALF_LIFE_DAYS = 180.0
"""Counted in days of varied prices: a flat price makes nothing be forgotten. A choice: rare price
events, as in the London trial, take months to add up."""
PRIOR_HOURS = 4.0
"""The ridge penalty when response and noise are of one size. It grows with the noise's share.
Measured to be best on simulated sites."""
GROUP_PRIOR_HOURS = 600.0
"""The hours of its own readings that a group's weights are worth to an asset, in the same case.
Measured to be best on simulated homes."""
LEAST_CORRELATION = 0.25
"""A choice: it keeps the penalty from hiding a response that has yet to show."""
RESCALE_RATIO = 3.0
"""When the prices' swing has changed by this factor, the comparison model starts again. A choice:
its terms' scales span a factor of five."""
ROUTINE_DAYS = 21
"""How many days before the new ones tell what was routine: two of the routine's half-lives."""
FULL_NOVELTY_SWINGS = 0.2
"""A day whose prices differ this much from the routine counts in full. A choice."""
LONGEST_SILENCE_DAYS = 35
"""Then the asset is studied anew. It is as long as the history that the daily step reads."""


def learn_response(study: Study, history: History, *, replayed: bool = False) -> Study:
    """Take in the measured periods from `study.until` on.

    Days that are `replayed` were watched for silence when they were new, and by better models.
    """
    sent, per_day = (
        history.signal[history.signal == history.signal],
        history.calendar.periods_per_day,
    )
    if not len(sent) or not len(history.kwh):
        return study
    if study.silence.lasts and history.now - study.silence.first > LONGEST_SILENCE_DAYS * per_day:
        study = study.anew(history.max_kw)
    if study.recent_swing_per_mwh == 0:
        study = _priced(study, sent)
    if study.tested:
        waiting_days = (history.now - study.until) // per_day
        history = history.as_of(history.now, max(waiting_days, 0) + ROUTINE_DAYS)
    evidence = Evidence(history if study.silence.lasts else study.silence.like_now(history))
    informative = evidence.informative(study.response.usual_price_per_mwh)
    new = informative.copy()
    new[: max(study.until - history.first, 0)] = False
    if not new.any():
        return study
    situation = evidence.situation(study.response)
    features, table = _tables(situation, evidence, new)
    results = _results(study, situation, evidence, table, new)
    periods = history.first + np.flatnonzero(new)
    frequent = np.count_nonzero(informative) >= LEAST_VARIED_SHARE * np.count_nonzero(
        evidence.measured
    )
    if frequent and not replayed and study.tested and study.record.responds:
        study = _with_silence(study, results, range(periods[0], periods[-1] + 1), evidence)
    elif study.silence.chance:
        study = replace(study, silence=study.silence._replace(chance=0.0))
    if study.silence.in_doubt:
        return replace(study, until=int(periods[-1]) + 1)
    study = _scored(study, evidence, results, new)
    ratio = study.recent_swing_per_mwh / study.response.swing_per_mwh
    if not study.tested or not 1 / RESCALE_RATIO < ratio < RESCALE_RATIO:
        study, new = _restarted(_priced(study, sent), evidence), informative
        features, table = _tables(evidence.situation(study.response), evidence, new)
    return _fitted(study, evidence, features, table, new)


def solved(study: Study) -> Study:
    """With the comparison model's weights, and all shares, as the evidence now has them."""
    record, gaps = study.record, len(TERMS)
    explained = max(record.correlation(), LEAST_CORRELATION) ** 2 if record.hours.any() else 0.5
    penalty = PRIOR_HOURS * max(1 / explained - 1, 0.3)
    penalties = np.full(FEATURES + WEATHER_TERMS, penalty)
    if pooled := bool(study.group_kw.any()):
        penalties[:FEATURES] = max(penalty, GROUP_PRIOR_HOURS * (1 - explained) ** 2)
    upper = ridge.factor(study.moments, penalties)
    cross = study.moments[:-1, -1].astype(np.float64)
    cross[:FEATURES] += penalties[:FEATURES] * study.group_kw
    weights = ridge.solve_leading(upper, cross)
    # The guide takes over as much of the ranks' answer as the gaps can give.
    by_ranks = study.moments[:gaps, gaps:FEATURES] @ weights[gaps:FEATURES]
    of_ranks = ridge.solve_leading(upper, by_ranks)
    state = new_state(
        COMPARISON_MODEL,
        gaps_kw=weights[:gaps],
        ranks_kw=weights[gaps:FEATURES],
        guide_kw=weights[:gaps] + of_ranks,
    )
    shares = record.shares(pooled=pooled) if record.responds or study.vouched else np.zeros(PLACES)
    error_kw, doubt = record.uncertainty(shares)
    models = (Fitted(COMPARISON_MODEL, state), *study.response.models[FLEXIBILITY:])
    response = replace(study.response, shares=shares, models=models, error_kw=error_kw, doubt=doubt)
    return replace(study, response=response, weather_kw=weights[FEATURES:])


def _priced(study: Study, sent: Floats) -> Study:
    """Set the usual price and the swing, which are the comparison model's origin and unit."""
    usual = float(np.median(sent))
    swing = _swing(sent - usual) or 1.0
    return replace(
        study, response=replace(study.response, usual_price_per_mwh=usual, swing_per_mwh=swing)
    )


def _restarted(study: Study, evidence: Evidence) -> Study:
    """Empty the comparison model, so that it can be learned again in new units."""
    routine_kw = routine_of(evidence.kw, evidence.timeline)
    size_kw = float(np.nanmean(np.abs(evidence.kw))) or study.response.size_kw
    return replace(
        study,
        response=replace(study.response, size_kw=size_kw, routine_kw=routine_kw),
        recent_swing_per_mwh=study.response.swing_per_mwh,
        learned_hours=0.0,
        moments=np.zeros_like(study.moments),
    )


def _swing(prices: Floats) -> float:
    """The mean distance from the usual price, of the prices that were not the usual one."""
    distance = np.abs(prices)
    unusual = distance[distance > SAME_PRICE_PER_MWH]
    return float(unusual.sum()) / len(unusual) if len(unusual) else 0.0


def _recent_swing(study: Study, prices: Floats, per_hour: int) -> float:
    past = study.recent_swing_per_mwh or study.response.swing_per_mwh
    days = np.count_nonzero(np.abs(prices) > SAME_PRICE_PER_MWH) / (24 * per_hour)
    kept = 0.5 ** (days / 7)
    return kept * past + (1 - kept) * _swing(prices)


def _tables(situation: Situation, evidence: Evidence, new: Bools) -> tuple[Singles, Floats]:
    """The comparison features; and for the new periods, the novelty of those, weather and load."""
    features, first = COMPARISON_MODEL.features(situation), int(new.argmax())
    novelty = evidence.novelty
    rows = [
        novelty.of(features, first),
        *evidence.new_weather(first),
        novelty.of(evidence.kw[None], first),
    ]
    return features, np.concatenate(rows).compress(new[first:], axis=1)


def _results(
    study: Study, situation: Situation, evidence: Evidence, table: Floats, new: Bools
) -> Floats:
    """What each model, as it stood, said of the new periods, and then the load; as novelties."""
    comparison, *others = study.response.models
    results = np.zeros((PLACES + 1, table.shape[1]))
    results[COMPARISON] = COMPARISON_MODEL.weights_kw(comparison.state) @ table[:FEATURES]
    if study.has_contest:
        answers = [model.change_kw(state, situation, range(len(new))) for model, state in others]
        results[FLEXIBILITY : 1 + len(others)] = evidence.novelty.of(np.vstack(answers))[:, new]
    results[-1] = table[-1] - study.weather_kw @ table[FEATURES:-1]
    return results


def _with_silence(study: Study, results: Floats, periods: range, evidence: Evidence) -> Study:
    expected_kw = study.response.shares @ results[:-1]
    # Plant that goes out or comes back shifts the whole day's level, which says nothing of slope.
    expected_kw -= expected_kw.mean()
    square = float(expected_kw @ expected_kw)
    if square <= 1e-12 * study.response.size_kw**2:
        return study
    variance = study.record.noise() / PERSISTENCE * evidence.timeline.per_hour / square
    slope = float(expected_kw @ results[-1]) / square
    return replace(study, silence=study.silence.after(periods, slope, variance))


def _scored(study: Study, evidence: Evidence, results: Floats, new: Bools) -> Study:
    """Record how well the models foretold the new periods, and how novel their prices were."""
    response, hours = study.response, 1 / evidence.timeline.per_hour
    prices = evidence.prices(response.usual_price_per_mwh)[: len(new)]
    novel = evidence.novelty.of(prices[None])[0][new]
    news_swings = math.sqrt(novel @ novel / len(novel)) / response.swing_per_mwh
    days = min(news_swings / FULL_NOVELTY_SWINGS, 1.0) * len(novel) * hours / 24
    swing = _recent_swing(study, prices[new], evidence.timeline.per_hour)
    # An untaught model has no opinion, and scoring it would only dilute its record.
    record = study.record.scored(results, hours) if study.until else study.record
    return replace(
        study, varied_days=study.varied_days + days, record=record, recent_swing_per_mwh=swing
    )


def _fitted(
    study: Study, evidence: Evidence, features: Singles, table: Floats, new: Bools
) -> Study:
    hours, periods = 1 / evidence.timeline.per_hour, np.flatnonzero(new)
    kept = 0.5 ** (len(periods) * hours / 24 / HALF_LIFE_DAYS)
    study = solved(
        replace(
            study,
            until=evidence.first + int(periods[-1]) + 1,
            learned_hours=kept * study.learned_hours + len(periods) * hours,
            moments=ridge.fold_in(study.moments, table * math.sqrt(hours), kept),
        )
    )
    weights_kw = COMPARISON_MODEL.weights_kw(study.response.models[COMPARISON].state)
    routine_kw = routine_of(
        evidence.kw - (weights_kw.astype(np.float32) @ features)[: len(new)], evidence.timeline
    )
    return replace(study, response=replace(study.response, routine_kw=routine_kw))
