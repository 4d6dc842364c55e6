"""The steps that the stream, the nightly flow and the backtest take for each asset.

Each is a pure function of a model and a history, and a history ends where knowledge ends.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.baseline.forecast import forecast, learn_baseline, new_baseline
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import History
from flexcast.models.learning.evidence import response_kwh
from flexcast.models.learning.model import AssetModel, LearnedState, LiveState, new_model
from flexcast.models.learning.outlook import Outlook
from flexcast.models.learning.study import Study, learn_response
from flexcast.models.response.blend import COMPARISON, FLEXIBILITY, TWIN
from flexcast.models.response.comparison import IS_LEVEL, IS_SHIFT
from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.flexibility.online import (
    STATE_OF_CHARGE,
    adopt,
    follow,
    function_of,
)
from flexcast.models.response.twin.design import describe_twin, name_of

TYPICAL_DAYS = 14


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


def learn(model: AssetModel, history: History) -> AssetModel:
    """The daily step: learn whatever of the history has not been learned yet."""
    study = learn_response(model.learned.study, history)
    if study.until != model.learned.study.until:
        # Taken only now, because the online function has already seen the periods just scored.
        function = function_of(model.live.track).to_row()
        study = replace(study, response=replace(study.response, flexibility=function))
    baseline = learn_baseline(model.learned.baseline, _without_response(study, history))
    return AssetModel(model.live, LearnedState(baseline, study))


def issue(model: AssetModel, history: History, day: date) -> Outlook | None:
    """The outlook for a delivery day; None if no reading precedes its issue time."""
    calendar, study = history.calendar, model.learned.study
    if history.now > calendar.issue_period(day):
        history = history.as_of(max(calendar.issue_period(day), history.first))
    history = replace(history, decided_at=calendar.issue_period(day))
    baseline = forecast(model.learned.baseline, _without_response(study, history), day)
    if baseline is None:
        return None
    periods = calendar.periods_of(day)
    day_c = history.temperature_c[periods.start - history.first : periods.stop - history.first]
    seen_kwh = np.array([np.fmin.reduce(history.kwh), np.fmax.reduce(history.kwh)])
    limit_kwh = history.max_kw * calendar.period_hours
    # A meter that has not exported lately is not forecast to.
    least_kwh = -limit_kwh if seen_kwh[0] < 0 else 0.0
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
        float(day_c[day_c == day_c].mean()) if baseline.used_weather else np.nan,
        float(model.live.track[STATE_OF_CHARGE]),
        study.known,
        study.flexible,
        baseline.used_weather,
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
    as_closed = history if as_closed_kwh is None else replace(history, kwh=as_closed_kwh)
    since = max(model.live.until - 1, history.first)
    for due in history.calendar.issue_periods(range(since, history.now)).tolist():
        model = observe_until(model, as_closed, due)
        model = learn(model, history.as_of(due).from_first_reading())
    return observe_until(model, as_closed, history.now)


def relearn(history: History) -> AssetModel:
    """Learn an asset from nothing, as the stream would have."""
    return catch_up(new_model(history.max_kw, history.first), history)


def refit(model: AssetModel, history: History) -> AssetModel:
    """The nightly step: learn again from the long history, as it is known now, with heavy fits."""
    # The fits need scipy, which the stream can do without.
    from flexcast.models.learning.heavy_fits import restudy

    if not np.isfinite(history.kwh).any():
        return model
    live, study = model.live, restudy(history)
    if study is None:
        study = model.learned.study
    else:
        function = FlexibilityFunction.from_row(study.response.flexibility)
        if function != FlexibilityFunction.generic(history.max_kw):
            live = LiveState(live.until, adopt(live.track, function, live.track[STATE_OF_CHARGE]))
    baseline = learn_baseline(new_baseline(), _without_response(study, history))
    return AssetModel(live, LearnedState(baseline, study))


def describe(model: AssetModel) -> dict[str, float | str | bool]:
    """The model with the largest share, and every model's parameters by name."""
    study = model.learned.study
    response = study.response
    names = {COMPARISON: "comparison", FLEXIBILITY: "flexibility", TWIN: name_of(response.twin)}
    return {
        "model": names[int(response.shares.argmax())] if study.flexible else "baseline",
        "known": study.known,
        "flexible": study.flexible,
        "comparison_share": float(response.shares[COMPARISON]),
        "flexibility_share": float(response.shares[FLEXIBILITY]),
        "twin_share": float(response.shares[TWIN]),
        "comparison_shift_kw": float(response.comparison_kw[IS_SHIFT].sum()),
        "comparison_level_kw": float(response.comparison_kw[IS_LEVEL].sum()),
        **function_of(model.live.track).describe(),
        **describe_twin(response.twin),
    }


def _without_response(study: Study, history: History) -> History:
    """The load as it would have been under a flat price."""
    if not study.response.shares.any():
        return history
    return replace(history, kwh=history.kwh - response_kwh(study.response, history))


def _typical_signal(history: History, usual_per_mwh: float) -> Floats:
    """The mean, by wall-clock slot, of the last days' signals."""
    calendar = history.calendar
    recent = history.signal[-TYPICAL_DAYS * calendar.periods_per_day :]
    if np.isnan(recent).all():
        return np.full(calendar.periods_per_day, np.nan)
    stop = history.first + len(history.signal)
    slot = calendar.local(range(stop - len(recent), stop)).slot
    totals = np.bincount(slot, np.nan_to_num(recent - usual_per_mwh), calendar.periods_per_day)
    return usual_per_mwh + totals / np.maximum(np.bincount(slot, minlength=len(totals)), 1)
