"""Make and revoke the tokens with which controllers reach the feed."""

from collections.abc import Sequence
from datetime import datetime

from flexcast.flows.steps.step_report import Report
from flexcast.infra.monitoring.sentence_parts import counted, listed
from flexcast.infra.project import Project
from flexcast.infra.store import assets, tokens
from flexcast.models.errors import MissingDataError


def create_tokens(project: Project, asset_ids: Sequence[str], now: datetime) -> list[str]:
    """One for each asset, in their order; or none, if any asset is not registered."""
    with project.store.write() as connection:
        registered = assets.load(connection, asset_ids)
        if unknown := [repr(name) for name in asset_ids if name not in registered]:
            raise MissingDataError(
                f"no asset {listed(unknown)} is registered. Send it with `flexcast send assets"
                " FILE`, and let the stream read it."
            )
        return [tokens.create(connection, name, int(now.timestamp())) for name in asset_ids]


def revoke_tokens(project: Project, asset_ids: Sequence[str], token_id: str | None) -> Report:
    """All of these assets' tokens, or the one with this id."""
    with project.store.write() as connection:
        revoked = sum(tokens.revoke(connection, name, token_id) for name in asset_ids)
        holders = {token.asset_id for token in tokens.load(connection)}
    if not revoked:
        raise MissingDataError("there is no such token: `flexcast token list` shows them")
    warnings = []
    if without := [name for name in asset_ids if name not in holders]:
        warnings.append(
            f"Without a token, {listed(without)} is taken to get its prices from the signals topic."
            " If it gets none, pause it."
        )
    return Report(f"Revoked {counted(revoked, 'token')}.", tuple(warnings))
