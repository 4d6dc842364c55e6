"""Deploy the timetable to Prefect, and start the runs that were missed or killed.

Prefect fires the schedules, retries the work and lets one run of a duty go at a time. It knows
nothing of gates, so which missed run is still worth doing is decided here.
"""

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
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import (
    DeploymentFilter,
    DeploymentFilterId,
    DeploymentFilterName,
    FlowRunFilter,
    FlowRunFilterExpectedStartTime,
)
from prefect.client.schemas.objects import State, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from flexcast.flows.scheduled_flows import FLOWS
from flexcast.flows.scheduled_work import TRIES_AFTER_A_FAULT, WORK
from flexcast.flows.steps.alerting import raise_alert
from flexcast.flows.steps.run_records import record_run
from flexcast.infra.project import Project
from flexcast.infra.store.schedule import RunState
from flexcast.models.errors import UnavailableError
from flexcast.models.trading.timetable import Duty, Occasion, last_occasion

POLL_SECONDS, WATCH_SECONDS = 5, 15
"""Choices: a few seconds' delay is nothing beside a gate, and the server stays nearly idle."""
SECOND_LOOK_SECONDS = 70
"""Prefect's scheduler makes its rounds once a minute."""

Deployed = dict[UUID, Duty]
States = list[State[Any]]
"""Of one occasion's runs, the newest first."""

logger = logging.getLogger(__name__)


async def serve_timetable(project: Project) -> None:
    """Deploy each duty, and run what the server schedules, until SIGTERM."""
    # Pausing at the end would stop the schedules of a `serve` that has taken over.
    runner = Runner(
        query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=None, pause_on_shutdown=False
    )
    duties = [duty for duty in project.settings.scheduled.values() if duty.step in FLOWS]
    deployed = {await _deploy(runner, project, duty): duty for duty in duties}
    async with get_client() as client:
        await _retire_others(client, project, deployed)
        await _clear_leftovers(client, deployed)
    await _catch_up(project, deployed, _is_undone)
    watches = [
        asyncio.create_task(watch(project, deployed)) for watch in (_look_again, _watch_for_kills)
    ]
    logger.info("the schedules are running")
    await runner.start()
    for watch in watches:
        watch.cancel()


async def _deploy(runner: Runner, project: Project, duty: Duty) -> UUID:
    return await runner.aadd_flow(
        FLOWS[duty.step],
        name=f"{duty.name}{_project_suffix(project)}",
        schedule=Cron(duty.cron, timezone=duty.at.timezone),
        concurrency_limit=1,
        parameters={"directory": str(project.directory), "duty": duty.name},
        tags=["flexcast", project.settings.zone],
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _project_suffix(project: Project) -> str:
    """Tells apart the projects that share a server."""
    return f"-{zlib.crc32(os.fsencode(project.directory)):08x}"


async def _retire_others(client: PrefectClient, project: Project, deployed: Deployed) -> None:
    """Those of an earlier release, and those of duties that have been switched off."""
    named = DeploymentFilter(name=DeploymentFilterName(like_=_project_suffix(project)))
    for deployment in await client.read_deployments(deployment_filter=named):
        is_ours = deployment.parameters.get("directory") == str(project.directory)
        if is_ours and deployment.id not in deployed:
            logger.info("retiring the deployment %s", deployment.name)
            await client.delete_deployment(deployment.id)


async def _clear_leftovers(client: PrefectClient, deployed: Deployed) -> None:
    """Runs that died with the last scheduler hold their slots, and missed ones would all start."""
    unfinished = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING]
    left = FlowRunFilter.model_validate(
        {"state": {"type": {"any_": unfinished}}, "expected_start_time": {"before_": _now()}}
    )
    ours = DeploymentFilter(id=DeploymentFilterId(any_=list(deployed)))
    while runs := await client.read_flow_runs(deployment_filter=ours, flow_run_filter=left):
        for run in runs:
            ended: State[Any] = Crashed(message="flexcast was not running.")
            await client.set_flow_run_state(run.id, ended, force=True)
    for deployment in await client.read_deployments(deployment_filter=ours):
        if limit := deployment.global_concurrency_limit:
            freed = GlobalConcurrencyLimitUpdate(active_slots=0)
            await client.update_global_concurrency_limit(limit.name, freed)


def _is_undone(_: Occasion, states: States) -> bool:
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
        record_run(project, occasion, RunState.FAILED, _now())
        work = WORK[occasion.duty.step]
        with suppress(UnavailableError):
            raise_alert(
                project, work.alert, occasion.day, _now(), message, work.subject(occasion.duty)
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
            now = _now()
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


def _now() -> datetime:
    return datetime.now(UTC)
