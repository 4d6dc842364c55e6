"""Who is let in. Each request's token is looked up afresh, so a revoked one stops at once."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

import sqlalchemy as sa
from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPBearer

from flexcast.infra.project import Project
from flexcast.infra.records import Asset, plain_name
from flexcast.infra.store import tokens
from flexcast.web.feed.request_limits import RateLimit

_BEARER = HTTPBearer(auto_error=False, description="From `flexcast token create ASSET`.")
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
IN_SCHEMA = [Depends(_BEARER)]
"""Says in the OpenAPI schema that a route needs a token."""


async def token_of(request: Request) -> str:
    if (credentials := await _BEARER(request)) is None:
        raise HTTPException(401, "send the header `Authorization: Bearer TOKEN`", _CHALLENGE)
    return credentials.credentials


@dataclass(frozen=True)
class Caller:
    asset: Asset
    token_hash: str
    now: datetime

    def must_be(self, asset_id: str) -> None:
        """The answer is the same whether or not the other asset exists."""
        if plain_name(asset_id) != self.asset.asset_id:
            raise HTTPException(403, "this token is for another asset")


class Door:
    def __init__(self, project: Project, clock: Callable[[], datetime]) -> None:
        self._project, self._clock = project, clock
        self.rate_limit = RateLimit()

    @contextmanager
    def visit(self, token: str) -> Iterator[tuple[Caller, sa.Connection]]:
        """The caller, with the view of the store in which their token was found."""
        token_hash = tokens.hash_of(token)
        with self._project.store.read() as connection:
            opened = tokens.assets_opened_by(connection, [token_hash])
            yield self.let_in(token_hash, opened), connection

    def let_in(self, token_hash: str, opened: Mapping[str, Asset]) -> Caller:
        """`opened` is what `tokens.assets_opened_by` has just found."""
        if token_hash not in opened:
            raise HTTPException(401, "this token is not known, or was revoked", _CHALLENGE)
        caller = Caller(opened[token_hash], token_hash, self._clock())
        self.rate_limit.spend(caller.asset.asset_id, caller.now)
        return caller

    def admit(self, token: Annotated[str, Depends(token_of)]) -> Caller:
        with self.visit(token) as (caller, _):
            return caller
