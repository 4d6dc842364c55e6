"""`flexcast resend`."""

from typing import Annotated

import typer

from flexcast.actions.resend import dismiss_letters, resend_letters
from flexcast.cli.running import tell
from flexcast.infra.project import Project
from flexcast.infra.records import Kind


def command(
    context: typer.Context,
    topic: Annotated[Kind | None, typer.Option(help="Only those of this topic.")] = None,
    cause: Annotated[
        str | None, typer.Option(help="Only those of this cause, as `status` names it.")
    ] = None,
    dismiss: Annotated[
        bool, typer.Option("--dismiss", help="Mark them as dealt with, and send nothing.")
    ] = False,
) -> None:
    """Send dead letters to their topics again, once their cause is mended; or dismiss them.

    Each is sent as it was, and counts as newer than all before it. If you have since sent a mended
    copy, dismiss the letter instead.
    """
    with Project.open(context.obj) as project:
        tell((dismiss_letters if dismiss else resend_letters)(project, topic, cause))
