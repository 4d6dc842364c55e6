"""Deploy the timetable to Prefect, and start the runs that were missed or killed."""

import asyncio
import logging
import os
import zlib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.filters import (
    DeploymentFilter,
    DeploymentFilterId,
    FlowRunFilter,
    FlowRunFilterExpectedStartTime,
)
from prefect.client.schemas.objects import State
from prefect.client.schemas.sorting import FlowRunSort
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from flexcast.flows.scheduled import duty_flow
from flexcast.flows.scheduled_work import TRIES_AFTER_A_FAULT, WORK, scheduled_duties
from flexcast.flows.steps.alerting import raise_alert
from flexcast.infra.project import Project
from flexcast.models.errors import UnavailableError
from flexcast.models.trading.timetable import Duty, Occasion, last_occasion

POLL_SECONDS = 5
WATCH_SECONDS = 15
SECOND_LOOK_SECONDS = 70

Deployed = dict[UUID, Duty]
States = list[State[Any]]
"""Of one occasion's runs, the newest first."""

logger = logging.getLogger(__name__)


async def serve_timetable(project: Project) -> None:
    """Deploy each duty, and run what the server schedules, until SIGTERM."""
    runner = Runner(query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=None)
    deployed = {
        await _deploy(runner, project, d): d for d in scheduled_duties(project.settings).values()
    }
    await _catch_up(project, deployed, _is_undone)
    watches = [
        asyncio.create_task(watch(project, deployed)) for watch in (_look_again, _watch_for_kills)
    ]
    logger.info("the schedules are running")
    await runner.start()
    for watch in watches:
        watch.cancel()


async def _deploy(runner: Runner, project: Project, duty: Duty) -> UUID:
    """The name tells apart the projects that share a server."""
    directory = str(project.directory)
    return await runner.aadd_flow(
        duty_flow,
        name=f"{duty.name}-{zlib.crc32(os.fsencode(directory)):08x}",
        schedule=Cron(duty.cron, timezone=duty.at.timezone),
        parameters={"directory": directory, "name": duty.name},
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _is_undone(_: Occasion, states: States) -> bool:
    """At the start, a run that is said to be running died with the last scheduler."""
    return not any(state.is_completed() or state.is_scheduled() for state in states)


async def _look_again(project: Project, deployed: Deployed) -> None:
    """The server takes some seconds to schedule a new deployment, and skips what is due in them."""
    await asyncio.sleep(SECOND_LOOK_SECONDS)
    await _catch_up(project, deployed, lambda _, states: not states)


async def _watch_for_kills(project: Project, deployed: Deployed) -> None:
    """A run whose process is killed, as for want of memory, can neither retry nor alert."""
    kills: Counter[Occasion] = Counter()

    def gets_another_try(occasion: Occasion, states: States) -> bool:
        if not (states and states[0].is_crashed()) or kills[occasion] >= TRIES_AFTER_A_FAULT:
            return False
        kills[occasion] += 1
        message = f"{occasion.duty.name} for {occasion.day} failed: its process was killed"
        logger.error("%s", message)
        with suppress(UnavailableError):
            raise_alert(
                project, WORK[occasion.duty.step].alert, occasion.day, datetime.now(UTC), message
            )
        return kills[occasion] < TRIES_AFTER_A_FAULT

    while True:
        await asyncio.sleep(WATCH_SECONDS)
        with suppress(httpx.HTTPError):  # The runner tells of a server that is away.
            await _catch_up(project, deployed, gets_another_try)


async def _catch_up(
    project: Project, deployed: Deployed, needs_a_run: Callable[[Occasion, States], bool]
) -> None:
    """Run each duty's latest occasion now, if it needs that and its deadline still stands."""
    async with get_client() as client:
        for deployment, duty in deployed.items():
            now = datetime.now(UTC)
            occasion = last_occasion(duty, project.calendar, now)
            since = FlowRunFilterExpectedStartTime.model_validate(
                {"after_": occasion.due, "before_": now}
            )
            runs = await client.read_flow_runs(
                deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=[deployment])),
                flow_run_filter=FlowRunFilter(expected_start_time=since),
                sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            )
            states = [run.state for run in runs if run.state]
            if now < occasion.deadline and needs_a_run(occasion, states):
                logger.info("catching up on %s for %s", duty.name, occasion.day)
                await client.create_flow_run_from_deployment(deployment)
