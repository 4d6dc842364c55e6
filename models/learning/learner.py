"""The steps that the stream, the nightly flow and the backtest take for each asset.

Each is a pure function of a model and a history, and a history ends where knowledge ends.
"""

from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.baseline.forecast import (
    BaselineForecast,
    forecast,
    learn_baseline,
    new_baseline,
)
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.history import Backdrop, History
from flexcast.models.learning.daily_step import learn_response
from flexcast.models.learning.evidence import steered_kwh
from flexcast.models.learning.model import AssetModel, LearnedState, LiveState, new_model
from flexcast.models.learning.outlook import Outlook
from flexcast.models.learning.study import LastSearch, Study
from flexcast.models.response.blend import COMPARISON, FIRST_TWIN, FLEXIBILITY, Response, Responses
from flexcast.models.response.catalogue import COMPARISON_MODEL
from flexcast.models.response.flexibility.function import ROW_LENGTH, FlexibilityFunction
from flexcast.models.response.flexibility.online import (
    STATE_OF_CHARGE,
    adopt,
    follow,
    function_of,
)
from flexcast.models.response.timeline import timeline_of
from flexcast.models.weather import TEMPERATURE

TYPICAL_DAYS = 14
"""A choice: whole weeks, and few enough to follow the season."""
SETTLING_DAYS = 2
"""Twins start from rest this long before a day. A choice: their stores have then forgotten it."""


def observe(
    live: LiveState,
    calendar: MarketCalendar,
    max_kw: float,
    first: int,
    kwh: Floats,
    signal: Floats,
) -> LiveState:
    """Take in newly closed periods, from `first` on, with NaN for those not measured.

    `signal` starts at `first` too. The result does not depend on how a span is cut into calls.
    """
    return LiveState(first + len(kwh), follow(live.track, calendar, max_kw, first, kwh, signal))


def _learn(model: AssetModel, history: History) -> tuple[AssetModel, History]:
    """The daily step: learn what is new in the history. Also gives that without the response."""
    study = learn_response(model.learned.study, history)
    if study.until != model.learned.study.until:
        # Taken only now, because the online function has already seen the periods just scored.
        function = model.live.track[:ROW_LENGTH]
        study = replace(study, response=study.response.with_flexibility(function))
    plain = _without_response(study, history)
    baseline = learn_baseline(model.learned.baseline, plain)
    return AssetModel(model.live, LearnedState(baseline, study)), plain


def issue(model: AssetModel, history: History, day: date) -> Outlook | None:
    """The outlook for a delivery day; None if no reading precedes its issue time."""
    due = history.calendar.issue_period(day)
    if history.now > due:
        history = history.as_of(max(due, history.first))
    history = replace(history, decided_at=due)
    return _outlook(model, history, _without_response(model.learned.study, history), day)


def catch_up_and_issue(
    model: AssetModel, history: History, day: date, as_closed_kwh: Floats | None = None
) -> tuple[AssetModel, Outlook | None]:
    """`catch_up` and then `issue`. When they meet at 10:00, the response is taken out only once."""
    model, plain = _catch_up(model, history, as_closed_kwh)
    recent = history.as_of(history.now).from_first_reading()
    if plain is not None and plain.now == history.now == history.calendar.issue_period(day):
        return model, _outlook(model, recent, plain, day)
    return model, issue(model, recent, day)


def _outlook(model: AssetModel, history: History, plain: History, day: date) -> Outlook | None:
    calendar, study = history.calendar, model.learned.study
    baseline = forecast(model.learned.baseline, plain, day)
    if baseline is None:
        return None
    seen_kwh = np.array([np.fmin.reduce(history.kwh), np.fmax.reduce(history.kwh)])
    limit_kwh = history.max_kw * calendar.period_hours
    # A meter that has not exported lately is not forecast to.
    least_kwh = -limit_kwh if seen_kwh[0] < 0 else 0.0
    if study.flexible:
        baseline = _with_controller(baseline, study.response, history, day)
    p10, p50, p90, mean = np.minimum(np.maximum(baseline.kwh, least_kwh), limit_kwh)
    return Outlook(
        day,
        p10,
        p50,
        p90,
        mean,
        study.response,
        _typical_signal(history, study.response.usual_price_per_mwh),
        seen_kwh,
        _mean_c(history.backdrop, day),
        float(model.live.track[STATE_OF_CHARGE]),
        study.known,
        study.flexible,
        baseline.used_weather,
        baseline.weather_slopes,
        baseline.basis,
    )


def observe_until(model: AssetModel, history: History, until: int) -> AssetModel:
    """Take in the history's periods that the model has not seen, up to period `until`."""
    calendar, first = history.calendar, max(model.live.until, history.first)
    if first >= until:
        return model
    kwh = history.kwh[first - history.first : until - history.first]
    published = calendar.published_until(until - 1)
    signal = history.signal[first - history.first : published - history.first]
    live = observe(model.live, calendar, history.max_kw, first, kwh, signal)
    return AssetModel(live, model.learned)


def catch_up(
    model: AssetModel, history: History, as_closed_kwh: Floats | None = None
) -> AssetModel:
    """Observe up to `history.now`, and learn at each forecast time from the model's own on.

    A period is observed as it stood when it closed. Where the history has been revised since,
    `as_closed_kwh` has those first values. Learning a day twice changes nothing.
    """
    return _catch_up(model, history, as_closed_kwh)[0]


def _catch_up(
    model: AssetModel, history: History, as_closed_kwh: Floats | None
) -> tuple[AssetModel, History | None]:
    as_closed = history if as_closed_kwh is None else history.with_kwh(as_closed_kwh)
    since, plain = max(model.live.until - 1, history.first), None
    for due in history.calendar.issue_periods(range(since, history.now)).tolist():
        model = observe_until(model, as_closed, due)
        model, plain = _learn(model, history.as_of(due).from_first_reading())
    return observe_until(model, as_closed, history.now), plain


def relearn(history: History) -> AssetModel:
    """Learn an asset from nothing, as the stream would have."""
    return catch_up(new_model(history.max_kw, history.first), history)


def refit(model: AssetModel, history: History) -> AssetModel:
    """The nightly step: learn again from the long history, as it is known now, with heavy fits."""
    # The fits need scipy, which the stream can do without.
    from flexcast.models.learning.heavy_fits import restudy

    if not np.isfinite(history.kwh).any():
        return model
    live, earlier = model.live, model.learned.study
    study = None if earlier.silence.lasts else restudy(earlier, history)
    if study is None:
        study = earlier
    else:
        function = FlexibilityFunction.from_row(study.response.flexibility)
        if function != FlexibilityFunction.generic(history.max_kw):
            live = LiveState(live.until, adopt(live.track, function, live.track[STATE_OF_CHARGE]))
    searched = LastSearch(history.now, study.varied_days, study.record.responds, study.varied_days)
    study = replace(study, last_search=searched)
    baseline = learn_baseline(new_baseline(), _without_response(study, history))
    return AssetModel(live, LearnedState(baseline, study))


def describe(model: AssetModel) -> dict[str, float | str | bool]:
    """The model with the largest share, and every model's parameters by name."""
    study = model.learned.study
    models, shares = study.response.models, study.response.shares
    twin = max(range(FIRST_TWIN, len(models)), key=shares.__getitem__, default=None)
    return {
        "model": models[shares.argmax()].model.name if study.flexible else "baseline",
        "known": study.known,
        "flexible": study.flexible,
        "comparison_share": float(shares[COMPARISON]),
        "flexibility_share": float(shares[FLEXIBILITY]),
        "twin_share": float(shares[FIRST_TWIN:].sum()),
        **COMPARISON_MODEL.describe(models[COMPARISON].state),
        **function_of(model.live.track).describe(),
        **(models[twin].model.describe(models[twin].state) if twin else {}),
        "panels_kw": model.learned.baseline.panels_kw,
    }


def _without_response(study: Study, history: History) -> History:
    """The load as it would be with no controller, on days when the plant was as it is now."""
    if study.flexible and len(history.kwh):
        history = history.with_kwh(history.kwh - steered_kwh(study.response, history))
    return study.silence.like_now(history)


def _with_controller(
    baseline: BaselineForecast, response: Response, history: History, day: date
) -> BaselineForecast:
    """From that load to use under a flat price, both in the forecast and in its basis."""
    calendar, basis = history.calendar, baseline.basis
    profile_kwh, last_kwh = basis.profile_kwh.copy(), basis.last_kwh.copy()
    flat_kwh, last_day = _flat_kwh(response, history, day), date.fromordinal(basis.last_ordinal)
    slots, last_slots = (calendar.local(calendar.periods_of(d)).slot for d in (day, last_day))
    profile_kwh[slots] += flat_kwh
    last_kwh[last_slots] += _flat_kwh(response, history, last_day)
    basis = replace(basis, profile_kwh=profile_kwh, last_kwh=last_kwh)
    return replace(baseline, kwh=baseline.kwh + flat_kwh, basis=basis)


@lru_cache(maxsize=64)
def _mean_c(backdrop: Backdrop, day: date) -> float:
    """NaN unless most of the day's temperatures are known."""
    periods = backdrop.calendar.periods_of(day)
    begin, end = (max(period - backdrop.first, 0) for period in (periods.start, periods.stop))
    known_c = (day_c := backdrop.weather_of(TEMPERATURE)[begin:end])[day_c == day_c]
    return float(known_c.mean()) if len(known_c) > len(periods) / 2 else np.nan


def _flat_kwh(response: Response, history: History, day: date) -> Floats:
    """What the controller adds to that load on a day, under a flat price."""
    calendar, mean_c = history.calendar, _mean_c(history.backdrop, day)
    periods, before = calendar.periods_of(day), SETTLING_DAYS * calendar.periods_per_day
    span = range(periods.start - before, calendar.periods_of(day + ONE_DAY).stop)
    models = Responses([response], timeline_of(calendar, span), np.full((1, len(span)), mean_c))
    return models.flat_kw(range(before, before + len(periods)))[0] * calendar.period_hours


def _typical_signal(history: History, usual_per_mwh: float) -> Floats:
    """The mean, by wall-clock slot, of the last days' signals."""
    calendar = history.calendar
    recent = history.signal[-TYPICAL_DAYS * calendar.periods_per_day :]
    if np.isnan(recent).all():
        return np.full(calendar.periods_per_day, np.nan)
    stop = history.first + len(history.signal)
    slot = calendar.local(range(stop - len(recent), stop)).slot
    above = recent - usual_per_mwh
    above[above != above] = 0.0
    totals = np.bincount(slot, above, calendar.periods_per_day)
    return usual_per_mwh + totals / np.maximum(np.bincount(slot, minlength=len(totals)), 1)
