"""The daily step of learning a response: score the models on new readings, then learn from them."""

from dataclasses import dataclass, replace

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Bools, Floats
from flexcast.models.history import History
from flexcast.models.learning.evidence import FLAT_PER_MWH, WEATHER_TERMS, Evidence
from flexcast.models.learning.track_record import TrackRecord
from flexcast.models.response import comparison
from flexcast.models.response.blend import FLEXIBILITY, TWIN, Response
from flexcast.models.response.timeline import routine_of

KNOWN_AFTER_DAYS = 9.5
HALF_LIFE_DAYS = 180.0
"""Counted in days of varied prices: a flat price makes nothing be forgotten."""
PRIOR_HOURS = 4.0
"""The ridge penalty when response and noise are of one size. It grows with the noise's share."""
LEAST_CORRELATION = 0.25
RESCALE_RATIO = 3.0
"""When the prices' swing has changed by this factor, the comparison model starts again."""
ROUTINE_DAYS = 21
"""How many days before the new ones tell what was routine."""
FULL_NOVELTY_SWINGS = 0.2
TERMS = len(comparison.TERMS)


@dataclass(frozen=True)
class Study:
    """What has been learned of an asset's response, and what is needed to go on learning."""

    response: Response
    until: int
    """The first period that is still to be learned."""
    varied_days: float
    """Days of readings under prices that differed from those of the days before."""
    recent_swing_per_mwh: float
    weather_kw: Floats
    moments: ridge.Moments
    record: TrackRecord
    searched_days: float = 0.0
    """What `varied_days` was at the last heavy search."""

    @classmethod
    def begin(cls, max_kw: float) -> "Study":
        moments = ridge.no_moments(TERMS + WEATHER_TERMS)
        weather_kw = np.zeros(WEATHER_TERMS)
        return cls(Response.unknown(max_kw), 0, 0.0, 0.0, weather_kw, moments, TrackRecord.empty())

    @property
    def known(self) -> bool:
        return self.varied_days >= KNOWN_AFTER_DAYS

    @property
    def flexible(self) -> bool:
        return self.known and bool(self.response.shares.any())


def learn_response(study: Study, history: History) -> Study:
    """Take in the measured periods from `study.until` on."""
    sent = history.signal[history.signal == history.signal]
    if not len(sent) or not len(history.kwh):
        return study
    if study.recent_swing_per_mwh == 0:
        study = _priced(study, sent)
    if study.known:
        waiting_days = (history.now - study.until) // history.calendar.periods_per_day
        history = history.as_of(history.now, max(waiting_days, 0) + ROUTINE_DAYS)
    evidence = Evidence(history)
    informative = evidence.informative(study.response.usual_price_per_mwh)
    new = informative.copy()
    new[: max(study.until - history.first, 0)] = False
    if not new.any():
        return study
    study = _with_recent_swing(study, evidence, new)
    features, table = _tables(study.response, evidence, new)
    study = _scored(study, evidence, table, new)
    ratio = study.recent_swing_per_mwh / study.response.swing_per_mwh
    if not study.known or not 1 / RESCALE_RATIO < ratio < RESCALE_RATIO:
        study, new = _restarted(_priced(study, sent), evidence), informative
        features, table = _tables(study.response, evidence, new)
    return _fitted(study, evidence, features, table, new)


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
        moments=np.zeros_like(study.moments),
    )


def _swing(prices: Floats) -> float:
    """The mean distance from the usual price, of the prices that were not the usual one."""
    distance = np.abs(prices)
    unusual = distance[distance > FLAT_PER_MWH]
    return float(unusual.mean()) if len(unusual) else 0.0


def _with_recent_swing(study: Study, evidence: Evidence, new: Bools) -> Study:
    prices = evidence.prices(study.response.usual_price_per_mwh)[: len(new)][new]
    past = study.recent_swing_per_mwh or study.response.swing_per_mwh
    days = np.count_nonzero(np.abs(prices) > FLAT_PER_MWH) / (24 * evidence.timeline.per_hour)
    kept = 0.5 ** (days / 7)
    return replace(study, recent_swing_per_mwh=kept * past + (1 - kept) * _swing(prices))


def _tables(response: Response, evidence: Evidence, new: Bools) -> tuple[Floats, Floats]:
    """The comparison features; and for the new periods, the novelty of those, weather and load."""
    swings = evidence.prices(response.usual_price_per_mwh) / response.swing_per_mwh
    busy = (response.routine_kw / response.size_kw).take(evidence.timeline.hour)
    features, first = comparison.features(swings, busy, evidence.timeline), int(new.argmax())
    novelty = evidence.novelty
    rows = [
        novelty.of(features, first),
        evidence.new_weather(first),
        novelty.of(evidence.kw[None], first),
    ]
    return features, np.vstack(rows)[:, new[first:]]


def _scored(study: Study, evidence: Evidence, table: Floats, new: Bools) -> Study:
    """Record how well the models, as they stood, foretold the new periods."""
    response, closed = study.response, range(len(new))
    models, signal = evidence.models(response), evidence.signal[None]
    others = [models.answer_kw(model, signal, closed)[0] for model in (FLEXIBILITY, TWIN)]
    prices = evidence.prices(response.usual_price_per_mwh)[: len(new)]
    flexibility, twin, new_prices = evidence.novelty.of(np.array([*others, prices]))[:, new]
    load = table[-1] - study.weather_kw @ table[TERMS:-1]
    results = np.array([response.comparison_kw @ table[:TERMS], flexibility, twin, load])
    hours = 1 / evidence.timeline.per_hour
    novelty = np.sqrt(np.mean(new_prices**2)) / (FULL_NOVELTY_SWINGS * response.swing_per_mwh)
    days = min(float(novelty), 1.0) * len(load) * hours / 24
    # An untaught model has no opinion, and scoring it would only dilute its record.
    record = study.record.scored(results, hours) if study.until else study.record
    return replace(study, varied_days=study.varied_days + days, record=record)


def _fitted(study: Study, evidence: Evidence, features: Floats, table: Floats, new: Bools) -> Study:
    hours, periods = 1 / evidence.timeline.per_hour, np.flatnonzero(new)
    kept = 0.5 ** (len(periods) * hours / 24 / HALF_LIFE_DAYS)
    moments = ridge.fold_in(study.moments, table * np.sqrt(hours), kept)
    explained = max(study.record.correlation(), LEAST_CORRELATION) ** 2 if study.until else 0.5
    weights = ridge.solve(moments, PRIOR_HOURS * max(1 / explained - 1, 0.3))
    rest_kw = evidence.kw - (weights[:TERMS] @ features)[: len(new)]
    response = replace(
        study.response,
        shares=study.record.shares(),
        comparison_kw=weights[:TERMS],
        routine_kw=routine_of(rest_kw, evidence.timeline),
    )
    until = evidence.first + int(periods[-1]) + 1
    return replace(
        study, response=response, until=until, weather_kw=weights[TERMS:], moments=moments
    )
