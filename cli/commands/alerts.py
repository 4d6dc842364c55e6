"""`flexcast alerts`."""

import math
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from typing import Annotated

import typer

from flexcast.actions.acknowledge import acknowledge
from flexcast.cli.console import printable
from flexcast.cli.running import tell
from flexcast.infra.alerts.open_findings import standing
from flexcast.infra.alerts.recipients import ADDRESSES_VARIABLE, recipients
from flexcast.infra.exports.output import standard_output
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.infra.project import Project
from flexcast.models.errors import InvalidInputError, MissingDataError, UnavailableError

USUAL_HOURS = 24
"""A choice: what is still not mended a day later should be looked at again."""
MOST_HOURS = 31 * 24
"""A choice, so that nothing is silenced for more than a month."""


class AlertsAction(StrEnum):
    LIST = "list"
    ACKNOWLEDGE = "acknowledge"
    TEST = "test"


def command(
    context: typer.Context,
    action: Annotated[AlertsAction, typer.Argument()] = AlertsAction.LIST,
    ids: Annotated[list[str] | None, typer.Argument(help="The alerts to acknowledge.")] = None,
    every: Annotated[bool, typer.Option("--all", help="Acknowledge all that stand.")] = False,
    hours: Annotated[
        float | None,
        typer.Option(
            min=0, max=MOST_HOURS, help=f"For how long, if not {USUAL_HOURS}. 0 undoes it."
        ),
    ] = None,
) -> None:
    """List what needs a person, acknowledge it, or send a test to each address.

    `serve` sends each alert once to each Apprise address in FLEXCAST_ALERT_URLS.
    """
    if action != AlertsAction.ACKNOWLEDGE and (ids or every or hours is not None):
        raise InvalidInputError("ids, --all and --hours go with `flexcast alerts acknowledge`")
    if action == AlertsAction.ACKNOWLEDGE and bool(ids) == every:
        raise InvalidInputError("give either the ids that `flexcast alerts` lists, or --all")
    if hours is not None and math.isnan(hours):
        raise InvalidInputError("--hours must be a number")
    with Project.open(context.obj) as project:
        if action == AlertsAction.ACKNOWLEDGE:
            lasting = timedelta(hours=USUAL_HOURS if hours is None else hours)
            tell(acknowledge(project, ids or None, lasting, datetime.now(UTC)))
        elif action == AlertsAction.TEST:
            _test(project.settings.zone)
        else:
            _list(project)


def _list(project: Project) -> None:
    found = standing(findings(check_health(project, datetime.now(UTC)), project.settings))
    with standard_output() as output:
        for key, finding in found.items():
            print(printable(f"{key}  {finding.message}"), file=output)
        if not found:
            print("Nothing needs a person.", file=output)


def _test(zone: str) -> None:
    if not (addressed := recipients()):
        raise MissingDataError(f"alerts go nowhere: set {ADDRESSES_VARIABLE}")
    words = f"flexcast {zone}: a test", "Alerts reach this address. Nothing needs doing."
    if failed := [recipient.name for recipient in addressed if not recipient.send(*words)]:
        raise UnavailableError(f"the test was not taken by {', '.join(failed)}")
    typer.echo("Every address took the test.")
