"""At night: whose models get the heavy fits, and on which history."""

from collections.abc import Iterable, Mapping
from math import ceil

from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning import learner
from flexcast.models.learning.model import AssetModel

ASSETS_A_NIGHT = 1500
"""A fleet up to this size is refitted whole, which takes two cores about five minutes."""
LONGEST_WAIT_NIGHTS = 7
"""A larger fleet takes turns. A choice: a week is short beside the seasons that models follow."""
SEARCH_EVERY_DAYS = 10.0
"""Of varied prices. A choice: the daily step follows smaller changes by itself."""


def whose_turn(asset_ids: Iterable[str], refitted_at: Mapping[str, int]) -> list[str]:
    """Those that have waited longest, and before all those that were never refitted."""
    queue = sorted(asset_ids, key=lambda asset_id: (refitted_at.get(asset_id, 0), asset_id))
    return queue[: max(ASSETS_A_NIGHT, ceil(len(queue) / LONGEST_WAIT_NIGHTS))]


def refit_model(model: AssetModel, history: History) -> AssetModel:
    """Refit an asset as of its own latest reading, if there is enough that is new."""
    study = model.learned.study
    waiting = study.varied_days < study.searched_days + min(study.searched_days, SEARCH_EVERY_DAYS)
    if waiting:
        return model
    known = history.as_of(model.live.until, RELEARN_DAYS)
    return learner.refit(model, known.from_first_reading())
