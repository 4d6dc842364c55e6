"""Assets' models, as the store holds them."""

from collections.abc import Sequence

import sqlalchemy as sa

from flexcast.infra.store import states
from flexcast.models.learning.model import AssetModel, LearnedState, LiveState


def load_models(connection: sa.Connection, asset_ids: Sequence[str]) -> dict[str, AssetModel]:
    """The model of each asset that has one. A refit that the stream has yet to take up wins."""
    learned = states.load_learned(connection, asset_ids)
    models = {
        asset_id: decode_model(state.live, learned[asset_id])
        for asset_id, state in states.load(connection, asset_ids).items()
        if state.live is not None
    }
    for asset_id, refit in states.load_refits(connection, asset_ids).items():
        models[asset_id] = decode_model(refit.live, refit.learned)
    return models


def decode_model(live: bytes, learned: bytes) -> AssetModel:
    return AssetModel(LiveState.from_bytes(live), LearnedState.from_bytes(learned))
