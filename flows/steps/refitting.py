"""The heavier fits. Each starts from the asset's current model, and is left for the stream."""

import zlib
from collections.abc import Callable, Sequence
from datetime import date
from math import ceil

from flexcast.infra.project import Project
from flexcast.infra.records import Asset
from flexcast.infra.store import assets, states
from flexcast.models.errors import MissingDataError
from flexcast.models.learning import learner
from flexcast.models.learning.history import RELEARN_DAYS
from flexcast.models.learning.model import AssetModel
from flexcast.pipelines.history import from_first_reading, load_spans
from flexcast.pipelines.stored_models import load_models

ASSETS_A_NIGHT = 1500
"""A fleet up to this size is refitted whole. A larger one takes turns, for at most a week."""
MOST_TURNS = 7
ASSETS_AT_ONCE = 50


def modelled_assets(project: Project) -> list[Asset]:
    with project.store.read() as connection:
        registered, stored = assets.load(connection), states.load(connection)
    modelled = [a for name, a in registered.items() if name in stored and stored[name].live]
    if not modelled:
        lack = "no registered asset has readings" if registered else "no assets are registered"
        raise MissingDataError(f"there is no model to refit: {lack}. Use `send`, then `stream`.")
    return modelled


def whose_turn(modelled: Sequence[Asset], today: date) -> list[Asset]:
    """An asset's night follows from its id, so others' coming and going does not move it."""
    turns = min(ceil(len(modelled) / ASSETS_A_NIGHT), MOST_TURNS)
    tonight = today.toordinal() % turns
    return [asset for asset in modelled if zlib.crc32(asset.asset_id.encode()) % turns == tonight]


def refit_models(
    project: Project, due: Sequence[Asset], report: Callable[[int, int], None] | None = None
) -> int:
    """Refit each asset as of its own latest reading, and count those that had any to fit to."""
    count = 0
    for begin in range(0, len(due), ASSETS_AT_ONCE):
        refitted = _refit(project, due[begin : begin + ASSETS_AT_ONCE])
        with project.store.write() as connection:
            for asset_id in assets.load(connection, list(refitted)):  # Some may be erased by now.
                model = refitted[asset_id]
                live, learned = model.live.to_bytes(), model.learned.to_bytes()
                states.offer_refit(connection, asset_id, live, learned)
        count += len(refitted)
        if report:
            report(min(begin + ASSETS_AT_ONCE, len(due)), len(due))
    return count


def _refit(project: Project, chunk: Sequence[Asset]) -> dict[str, AssetModel]:
    length = RELEARN_DAYS * project.calendar.periods_per_day
    with project.store.read() as connection:
        models = load_models(connection, [asset.asset_id for asset in chunk])
        ends = {
            asset: models[asset.asset_id].live.until for asset in chunk if asset.asset_id in models
        }
        spans = {asset: range(end - length, end) for asset, end in ends.items()}
        stored = load_spans(connection, project.calendar, spans)
    histories = {asset_id: from_first_reading(history) for asset_id, history in stored.items()}
    return {
        asset_id: learner.refit(models[asset_id], history)
        for asset_id, history in histories.items()
        if len(history.kwh)
    }
