"""The reading side of an OpenADR 3.1 server: one program, with an asset's prices as its events."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query

from flexcast.infra.project import Project
from flexcast.web.feed.door import IN_SCHEMA, Caller, Door
from flexcast.web.feed.fetch_log import FetchLog
from flexcast.web.feed.openadr_objects import PROGRAM_ID, PriceEvent, events_of, program, target_of

MOST_RECORDS = 50
"""The standard's limit on one reply."""

Targets = Annotated[list[str] | None, Query()]
Skip = Annotated[int, Query(ge=0, lt=2**31)]
Limit = Annotated[int, Query(ge=0, le=MOST_RECORDS)]


def openadr_routes(project: Project, door: Door, fetches: FetchLog) -> APIRouter:
    router = APIRouter(tags=["OpenADR 3.1"], dependencies=IN_SCHEMA)
    admitted = Depends(door.admit)

    def load_events(caller: Caller) -> list[PriceEvent]:
        with project.store.read() as connection:
            return events_of(connection, project.settings, caller.asset, caller.now)

    def hand_over(caller: Caller, events: list[PriceEvent]) -> list[dict[str, Any]]:
        fetches.note(caller, max((event.ends_at for event in events), default=0))
        return [event.fields for event in events]

    @router.get("/programs")
    def programs(
        caller: Annotated[Caller, admitted],
        targets: Targets = None,
        skip: Skip = 0,
        limit: Limit = MOST_RECORDS,
    ) -> list[dict[str, Any]]:
        _check_targets(caller, targets)
        return [program(project.settings)][skip:][:limit]

    @router.get("/programs/{program_id}", dependencies=[admitted])
    def one_program(program_id: str) -> dict[str, Any]:
        if program_id != PROGRAM_ID:
            raise HTTPException(404, f"the only program is {PROGRAM_ID}")
        return program(project.settings)

    @router.get("/events")
    def events(
        caller: Annotated[Caller, admitted],
        program_id: Annotated[str, Query(alias="programID")] = PROGRAM_ID,
        targets: Targets = None,
        skip: Skip = 0,
        limit: Limit = MOST_RECORDS,
        active: bool = False,
    ) -> list[dict[str, Any]]:
        """An event for each delivery day from today on, or for each part of one that has gaps."""
        _check_targets(caller, targets)
        found = load_events(caller) if program_id == PROGRAM_ID else []
        if active:
            found = [event for event in found if event.ends_at > caller.now.timestamp()]
        return hand_over(caller, found[skip:][:limit])

    @router.get("/events/{event_id}")
    def one_event(caller: Annotated[Caller, admitted], event_id: str) -> dict[str, Any]:
        found = [event for event in load_events(caller) if event.fields["id"] == event_id]
        if not found:
            raise HTTPException(404, "this asset has no such event")
        return hand_over(caller, found)[0]

    return router


def _check_targets(caller: Caller, targets: list[str] | None) -> None:
    if targets and target_of(caller.asset) not in targets:
        raise HTTPException(403, "this token is for another asset")
