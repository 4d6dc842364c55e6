"""What the daily stage does to each asset: go through its lessons as they happened."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.asset_models import decode_model
from flexcast.infra.loading.histories import load_spans
from flexcast.infra.publishing.forecasts import make_forecast
from flexcast.infra.store import assets, lessons, states
from flexcast.infra.store.forecasts import IssuedForecast
from flexcast.infra.store.lessons import REVISION, Lesson
from flexcast.infra.store.states import AssetState, Refit
from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import HISTORY_DAYS, RELEARN_DAYS, History
from flexcast.models.learning import learner
from flexcast.models.learning.model import AssetModel, new_model
from flexcast.models.metering.ledger import meter_state
from flexcast.models.metering.quality import without_excess
from flexcast.models.trading.issue import issue_forecast


class Pupil(NamedTuple):
    """An asset that is behind, with all that it takes to catch up."""

    state: AssetState
    model: AssetModel
    refit_token: str | None
    lessons: list[Lesson]
    history: History
    """Up to the end of its lessons, as it would stand without their revisions."""


def load_pupils(
    connection: sa.Connection, calendar: MarketCalendar, versions: Mapping[str, int]
) -> dict[str, Pupil]:
    """Those of these assets that are still behind, each with its lessons up to a version."""
    stored = {name: s for name, s in states.load(connection, list(versions)).items() if s.is_behind}
    registered = assets.load(connection, list(stored))
    ids = list(registered)
    kept, refits = lessons.load(connection, ids), states.load_refits(connection, ids)
    learned = states.load_learned(connection, ids)
    models, taken, spans = {}, {}, {}
    for asset_id, asset in registered.items():
        state = stored[asset_id]
        own = [lesson for lesson in kept[asset_id] if lesson.version <= versions[asset_id]]
        later = kept[asset_id][len(own) :]
        if later and not own:
            continue  # An old call. The later lessons have a call of their own.
        model = _model(state, asset.max_kw, learned.get(asset_id), refits.get(asset_id))
        now = later[0].first if later else state.closed_until
        assert now is not None
        days = RELEARN_DAYS if any(len(lesson.relearn_at) for lesson in own) else HISTORY_DAYS
        since = _first_unlearned(model, own, now) - days * calendar.periods_per_day
        models[asset_id], taken[asset_id], spans[asset] = model, own, range(since, now)
    tokens = {asset_id: refit.token for asset_id, refit in refits.items()}
    return {
        name: Pupil(
            stored[name], models[name], tokens.get(name), taken[name], _rewound(history, kept[name])
        )
        for name, history in load_spans(connection, calendar, spans).items()
    }


def replay(pupil: Pupil) -> tuple[AssetModel, list[IssuedForecast]]:
    """Go on day by day, showing the model only what was known at each 10:00."""
    model, history, calendar = pupil.model, pupil.history, pupil.history.calendar
    as_closed = history.with_kwh(history.kwh.copy())
    revised = [lesson.revisions for lesson in pupil.lessons if len(lesson.revisions)]
    revisions = np.concatenate(revised) if revised else np.empty(0, REVISION)
    relearn_at = {due for lesson in pupil.lessons for due in lesson.relearn_at.tolist()}
    since, forecasts = _first_unlearned(model, pupil.lessons, history.now), []
    for due in calendar.issue_periods(range(since, history.now)).tolist():
        if arrived := int(revisions["clock"].searchsorted(due)):
            _overwrite(history, revisions["period"][:arrived], revisions["kwh"][:arrived])
            revisions = revisions[arrived:]
        if due in relearn_at:
            model = learner.relearn(history.as_of(due, RELEARN_DAYS).from_first_reading())
        model = learner.observe_until(model, as_closed, due)
        issued = issue_forecast(model, history.as_of(due), calendar.next_day_to_issue(due - 1))
        model = issued.model
        if forecast := make_forecast(pupil.state.asset_id, issued, due):
            forecasts.append(forecast)
    return learner.observe_until(model, as_closed, history.now), forecasts


def _model(
    state: AssetState, max_kw: float, learned: bytes | None, refit: Refit | None
) -> AssetModel:
    if refit:
        return decode_model(refit.live, refit.learned)
    if state.live is not None and learned is not None:
        return decode_model(state.live, learned)
    return new_model(max_kw, meter_state(state.meter)["first"].item())


def _first_unlearned(model: AssetModel, own: Sequence[Lesson], now: int) -> int:
    """A live state that stopped at 10:00 has seen that period, but its step is in the lesson."""
    return min(model.live.until, own[0].first if own else now)


def _rewound(history: History, kept: Sequence[Lesson]) -> History:
    """Undo the lessons' revisions in the stored intervals, so that they can come in their turn."""
    for lesson in reversed(kept):
        if len(lesson.revisions):
            _overwrite(history, lesson.revisions["period"], lesson.revisions["earlier_kwh"])
    for lesson in kept:
        begin = lesson.first - history.first
        closed = history.kwh[begin : begin + len(lesson.closed_kwh)]
        hours = history.calendar.period_hours
        closed[:] = without_excess(lesson.closed_kwh[: len(closed)], history.max_kw, hours)
    return history


def _overwrite(history: History, periods: Ints, kwh: Floats) -> None:
    """Of several values for one period, the last wins."""
    periods, last = np.unique(periods[::-1], return_index=True)
    within = (history.first <= periods) & (periods < history.now)
    graded = without_excess(kwh[::-1][last[within]], history.max_kw, history.calendar.period_hours)
    history.kwh[periods[within] - history.first] = graded
