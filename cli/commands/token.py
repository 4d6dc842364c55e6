"""`flexcast token`."""

import csv
from collections.abc import Collection
from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated

import typer

from flexcast.actions.feed_tokens import create_tokens, revoke_tokens
from flexcast.cli.running import parse_text, tell
from flexcast.infra.exports.output import cell, standard_output
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.project import Project
from flexcast.infra.records import plain_name
from flexcast.infra.store import tokens
from flexcast.models.errors import InvalidInputError


class TokenAction(StrEnum):
    CREATE = "create"
    LIST = "list"
    REVOKE = "revoke"


def command(
    context: typer.Context,
    action: TokenAction,
    asset: Annotated[list[str] | None, typer.Argument(help="One or more assets' ids.")] = None,
    token_id: Annotated[
        str | None, typer.Option("--id", help="Revoke only this one, as `list` names it.")
    ] = None,
) -> None:
    """Make, list or revoke the tokens that open the feed. A token opens one asset.

    `create` prints a token for each asset, one a line. They cannot be shown again.
    """
    asset_ids = [plain_name(parse_text(name, "an asset's id")) for name in asset or ()]
    if not asset_ids and action != TokenAction.LIST:
        raise InvalidInputError(f"name the asset: `flexcast token {action} ASSET`")
    if token_id and token_id.startswith(tokens.PREFIX):
        raise InvalidInputError("--id takes the id that `flexcast token list` shows, not the token")
    if token_id is not None and action != TokenAction.REVOKE:
        raise InvalidInputError("--id goes with `flexcast token revoke`")
    with Project.open(context.obj) as project:
        if action == TokenAction.CREATE:
            typer.echo("\n".join(create_tokens(project, asset_ids, datetime.now(UTC))))
        elif action == TokenAction.REVOKE:
            tell(revoke_tokens(project, asset_ids, token_id and parse_text(token_id, "--id")))
        else:
            _list(project, set(asset_ids))


def _list(project: Project, asset_ids: Collection[str]) -> None:
    with project.store.read() as connection:
        issued = tokens.load(connection)
    with standard_output() as output:
        table = csv.writer(output, lineterminator="\n")
        table.writerow(("asset_id", "token_id", "created_at", "fetched_at", "prices_until"))
        for token in issued:
            if token.asset_id in asset_ids or not asset_ids:
                times = token.created_at, token.fetched_at, token.prices_until
                cells = (format_time(time) if time else "" for time in times)
                table.writerow((cell(token.asset_id), token.id, *cells))
