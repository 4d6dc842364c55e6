"""One try at a scheduled duty, in a process of its own that a test can kill."""

import os

from flexcast.flows import daily
from flexcast.flows.scheduled_work import WORK
from flexcast.infra.exchange import placing
from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError


def attempt(directory, turn, now, environment, outcome):
    """Sends None, or the error, through the pipe `outcome`. Prefect's records are left out."""
    os.environ.update(environment)
    daily.step, placing.sleep = (lambda function: function), (lambda seconds: None)
    with Project.open(directory) as project:
        try:
            WORK[turn.duty.step].run(project, turn, now)
        except FlexcastError as error:
            outcome.send(error)
        else:
            outcome.send(None)
