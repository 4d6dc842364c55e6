"""Stage 3: take the lessons that metering left, and issue each forecast that they reach 10:00 for.

It runs apart from metering, so a fleet that reaches 10:00 all at once, or that waits for weather,
holds up no reading.
"""

import time
from collections.abc import Mapping
from itertools import islice

from apache_beam.metrics import Metrics

from flexcast.infra.publishing.forecasts import publish_forecasts
from flexcast.infra.store import lessons, offsets, states
from flexcast.infra.store.offsets import StaleWorkError
from flexcast.pipelines.stream.elements import LEARNING_NEEDS, Due, Shard, is_stored
from flexcast.pipelines.stream.meter import STALE_COMMITS
from flexcast.pipelines.stream.replay import load_pupils, replay
from flexcast.pipelines.stream.step import METRICS, ShardStep, Turn

ASSETS_PER_COMMIT = 150
"""A choice that bounds the histories in memory: a new asset may bring years of readings."""
TURN_SECONDS = 1.5
"""A choice: half of the 3 s that a reading should take at most, if it shares this process."""

FORECASTS = Metrics.counter(METRICS, "forecasts")
LEARNING_MS = Metrics.distribution(METRICS, "learning_ms")


class LearnDaily(ShardStep[Due]):
    def take_turn(self, shard: Shard, work: list[Due]) -> Turn[Due]:
        with self.project.store.read() as connection:
            committed = offsets.load(connection)
        owed: dict[str, int] = {}
        waiting = []
        for due in work:
            if is_stored(due.after, LEARNING_NEEDS, committed):
                owed |= {name: max(v, owed.get(name, 0)) for name, v in due.versions.items()}
            else:
                waiting.append(due)
        remaining, stop_at = iter(owed.items()), time.monotonic() + TURN_SECONDS
        while versions := dict(islice(remaining, ASSETS_PER_COMMIT)):
            try:
                self._learn(versions)
            except StaleWorkError:
                STALE_COMMITS.inc()  # Those that are still behind, the source finds in the store.
            if time.monotonic() > stop_at and (rest := dict(remaining)):
                return Turn([*waiting, Due(rest, shard=shard)], is_cut_short=True)
        return Turn(waiting)

    def _learn(self, versions: Mapping[str, int]) -> None:
        project, began = self.project, time.monotonic()
        with project.store.read() as connection:
            pupils = load_pupils(connection, project.calendar, versions)
        if not pupils:
            return
        live, learned, forecasts = {}, {}, []
        for asset_id, pupil in pupils.items():
            model, issued = replay(pupil)
            live[asset_id], learned[asset_id] = model.live.to_bytes(), model.learned.to_bytes()
            forecasts += issued
        tokens = {name: pupil.refit_token for name, pupil in pupils.items() if pupil.refit_token}
        with project.store.write() as connection:
            states.save_caught_up(connection, [p.state for p in pupils.values()], versions, live)
            lessons.retire(connection, [lesson for p in pupils.values() for lesson in p.lessons])
            states.save_learned(connection, learned)
            states.retire_refits(connection, tokens)
            count = publish_forecasts(connection, project.calendar, forecasts)
        FORECASTS.inc(count)
        LEARNING_MS.update(round(1000 * (time.monotonic() - began)))
