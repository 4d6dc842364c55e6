"""Step 3: join each asset's closed periods with its registration, signals, weather and model.

Most batches close a period or two, and need only the signal. An asset's history and its learned
state are loaded only for the daily step at 10:00, or when its model is new or freshly refitted.

Live, the whole fleet reaches 10:00 in one batch, and its daily steps would hold that period back
for many seconds. So a clock that stops at exactly 10:00 is marked as behind, and takes its step in
a later batch. The result is the same, because the store then holds just what was known at 10:00.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import sqlalchemy as sa

from flexcast.infra.loading.asset_models import decode_model
from flexcast.infra.loading.histories import load_signals, load_spans
from flexcast.infra.records import Asset
from flexcast.infra.store import assets, states
from flexcast.infra.store.states import Refit
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import HISTORY_DAYS, RELEARN_DAYS, History
from flexcast.models.learning.model import AssetModel, new_model
from flexcast.pipelines.stream.step import StreamStep, element
from flexcast.pipelines.stream.window import Metered, WindowedShard


class WithSignal(NamedTuple):
    """Enough to update the asset's live state."""

    max_kw: float
    signal: Floats
    """From the first newly closed period."""


class WithHistory(NamedTuple):
    """Enough to learn and forecast. The history is the stored one, from before this batch."""

    model: AssetModel
    history: History
    refit_token: str | None


@element
@dataclass(frozen=True)
class JoinedShard:
    shard: WindowedShard
    joined: dict[str, WithSignal | WithHistory]
    """Leaves out the assets that are not registered, or have nothing new to learn from."""


class JoinContext(StreamStep):
    def process(self, shard: WindowedShard) -> Iterator[JoinedShard]:
        with self.project.store.read() as connection:
            joined = _join(connection, self.project.calendar, shard.assets)
        yield JoinedShard(shard, joined)


def _join(
    connection: sa.Connection, calendar: MarketCalendar, shard: list[Metered]
) -> dict[str, WithSignal | WithHistory]:
    running = {one.state.asset_id: one for one in shard if one.state.closed_until is not None}
    registered = assets.load(connection, list(running))
    refits = states.load_refits(connection, list(registered))
    daily, closed = {}, {}
    for asset_id, asset in registered.items():
        one = running[asset_id]
        if asset_id in refits or _needs_history(calendar, one):
            daily[asset] = one
        elif one.windowed.closed:
            closed[asset_id] = one.windowed.closed
    joined: dict[str, WithSignal | WithHistory] = {
        asset_id: WithSignal(registered[asset_id].max_kw, signal)
        for asset_id, signal in load_signals(connection, calendar, closed).items()
    }
    return joined | _with_histories(connection, calendar, daily, refits)


def _needs_history(calendar: MarketCalendar, one: Metered) -> bool:
    state, _, windowed = one
    if state.live is None or state.is_behind or windowed.relearn_at:
        return True
    due = calendar.issue_periods(windowed.closed)
    if not len(due):
        return False
    revised_since = any(clock >= due[0] for clock, _, _ in windowed.revisions)
    return revised_since or due[0] < windowed.closed.stop


def _with_histories(
    connection: sa.Connection,
    calendar: MarketCalendar,
    daily: dict[Asset, Metered],
    refits: dict[str, Refit],
) -> dict[str, WithHistory]:
    learned = states.load_learned(connection, [asset.asset_id for asset in daily])
    models, spans = {}, {}
    for asset, one in daily.items():
        if refit := refits.get(asset.asset_id):
            model = decode_model(refit.live, refit.learned)
        elif one.state.live is not None and asset.asset_id in learned:
            model = decode_model(one.state.live, learned[asset.asset_id])
        else:
            model = new_model(asset.max_kw, one.first)
        days = RELEARN_DAYS if one.windowed.relearn_at else HISTORY_DAYS
        since = min(model.live.until, one.windowed.closed.start) - days * calendar.periods_per_day
        models[asset.asset_id], spans[asset] = model, range(since, one.windowed.closed.stop)
    tokens = {asset_id: refit.token for asset_id, refit in refits.items()}
    return {
        asset_id: WithHistory(models[asset_id], history, tokens.get(asset_id))
        for asset_id, history in load_spans(connection, calendar, spans).items()
    }
