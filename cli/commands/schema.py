"""`flexcast schema`."""

import json
from typing import Annotated

import typer

from flexcast.infra.messages.forms import FORMS, json_schema
from flexcast.models.errors import InvalidInputError


def command(topic: Annotated[str, typer.Argument(help=f"One of {', '.join(FORMS)}.")]) -> None:
    """Print the JSON Schema of a topic's messages."""
    if topic not in FORMS:
        raise InvalidInputError(f"there is no topic {topic!r}: choose from {', '.join(FORMS)}")
    print(json.dumps(json_schema(topic), indent=2))
