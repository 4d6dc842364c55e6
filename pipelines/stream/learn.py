"""Step 4: update each asset's model with its closed periods, and issue its forecasts at 10:00."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from flexcast.infra.publishing.forecasts import make_forecast
from flexcast.infra.store.forecasts import IssuedForecast
from flexcast.infra.store.states import AssetState
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning import learner
from flexcast.models.learning.model import AssetModel, LiveState
from flexcast.models.metering.quality import without_excess
from flexcast.models.metering.windowing import Windowed
from flexcast.models.trading.issue import issue_forecast
from flexcast.pipelines.stream.check import Receipt
from flexcast.pipelines.stream.join import JoinedShard, WithHistory, WithSignal
from flexcast.pipelines.stream.step import StreamStep, element


@element
@dataclass(frozen=True)
class LearnedShard:
    """All that a shard adds to its batch's transaction."""

    receipt: Receipt
    is_last: bool
    meter_days: list[dict[str, Any]]
    states: list[AssetState] = field(default_factory=list)
    learned: dict[str, bytes] = field(default_factory=dict)
    refits_taken: dict[str, str] = field(default_factory=dict)
    forecasts: list[IssuedForecast] = field(default_factory=list)


class LearnModels(StreamStep):
    def process(self, joined: JoinedShard) -> Iterator[LearnedShard]:
        shard, calendar = joined.shard, self.project.calendar
        result = LearnedShard(shard.receipt, shard.is_last, shard.meter_days)
        for state, _, windowed in shard.assets:
            asset_id, live = state.asset_id, state.live
            context = joined.joined.get(asset_id)
            is_behind = state.is_behind or (live is None and state.closed_until is not None)
            if isinstance(context, WithSignal) and live is not None:
                live = _observe(LiveState.from_bytes(live), calendar, windowed, context).to_bytes()
                is_behind = len(calendar.issue_periods(windowed.closed)) > 0
            elif isinstance(context, WithHistory):
                model, forecasts = _replay(state, context.model, context.history, windowed)
                is_behind = False
                live, result.learned[asset_id] = model.live.to_bytes(), model.learned.to_bytes()
                result.forecasts.extend(forecasts)
                if context.refit_token:
                    result.refits_taken[asset_id] = context.refit_token
            result.states.append(state._replace(live=live, is_behind=is_behind))
        yield result


def _observe(
    live: LiveState, calendar: MarketCalendar, windowed: Windowed, context: WithSignal
) -> LiveState:
    kwh = without_excess(windowed.closed_kwh, context.max_kw, calendar.period_hours)
    return learner.observe(
        live, calendar, context.max_kw, windowed.closed.start, kwh, context.signal
    )


def _replay(
    state: AssetState, model: AssetModel, history: History, windowed: Windowed
) -> tuple[AssetModel, list[IssuedForecast]]:
    """Go through the batch day by day, showing the model only what was known at each 10:00."""
    calendar, max_kw = history.calendar, history.max_kw
    begin = windowed.closed.start - history.first
    history.kwh[begin:] = without_excess(windowed.closed_kwh, max_kw, calendar.period_hours)
    as_closed = replace(history, kwh=history.kwh.copy())
    revisions = deque(windowed.revisions)
    # An asset that stopped at 10:00 has observed that period, but has not taken its step.
    stopped_at_ten = state.is_behind and state.live is not None
    since = min(model.live.until, windowed.closed.start - stopped_at_ten)
    forecasts = []
    for due in calendar.issue_periods(range(since, history.now)).tolist():
        _revise(history, revisions, before=due)
        if due in windowed.relearn_at:
            model = learner.relearn(history.as_of(due, RELEARN_DAYS).from_first_reading())
        model = learner.observe_until(model, as_closed, due)
        issued = issue_forecast(model, history.as_of(due), calendar.next_day_to_issue(due - 1))
        model = issued.model
        if forecast := make_forecast(state.asset_id, issued, due):
            forecasts.append(forecast)
    return learner.observe_until(model, as_closed, history.now), forecasts


def _revise(history: History, revisions: deque[tuple[int, int, float]], before: int) -> None:
    """Apply the revisions that arrived before the clock reached a period."""
    latest = {}
    while revisions and revisions[0][0] < before:
        _, period, kwh = revisions.popleft()
        if period >= history.first:
            latest[period - history.first] = kwh
    if latest:
        values, hours = np.array(list(latest.values())), history.calendar.period_hours
        history.kwh[list(latest)] = without_excess(values, history.max_kw, hours)
