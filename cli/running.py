"""What the commands of the daily business share: their options, and how they answer."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from flexcast.cli.console import console
from flexcast.flows.steps.readiness import unread_messages
from flexcast.flows.steps.step_report import Report
from flexcast.infra.project import Project
from flexcast.infra.records import MAX_NAME_LENGTH, Kind
from flexcast.infra.store.pauses import WHOLE_FLEET
from flexcast.models.errors import InvalidInputError
from flexcast.models.market_clock import MARKET_NAMES

YEARS = range(2001, 2099)
"""Those whose days lie wholly within the times that messages may have."""

Day = Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The delivery day.")]
MarketName = Annotated[str, typer.Option(metavar="NAME", help=f"One of {', '.join(MARKET_NAMES)}.")]


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InvalidInputError(f"--day {text[:40]!r} is not a date such as 2024-03-05") from None
    _check_year("--day", day)
    return day


def parse_moment(text: str, timezone: str) -> datetime:
    """A time without an offset is local."""
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        message = f"--at {text[:40]!r} is not a time like 2024-03-04T18:00"
        raise InvalidInputError(message) from None
    _check_year("--at", moment.date())
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(timezone))


def _check_year(option: str, day: date) -> None:
    if day.year not in YEARS:
        raise InvalidInputError(f"{option} {day} is outside the years {YEARS[0]} to {YEARS[-1]}")


def parse_text(text: str, what: str) -> str:
    """Refuse what no store could hold, and the empty word that an unset shell variable gives."""
    if not 0 < len(text) <= MAX_NAME_LENGTH or re.search("[\0\ud800-\udfff]", text):
        raise InvalidInputError(f"{what} must be 1 to {MAX_NAME_LENGTH} characters of valid text")
    return text


def asset_or_fleet(asset: str | None) -> str:
    return WHOLE_FLEET if asset is None else parse_text(asset, "the asset's id")


@contextmanager
def streamed_project(directory: Path) -> Iterator[Project]:
    """Open a project, and warn if the work would miss input that the stream has yet to read."""
    with Project.open(directory) as project:
        # flexcast's own signals are in the store before they are in their topic.
        if unread := unread_messages(project, *(kind for kind in Kind if kind != Kind.SIGNALS)):
            console.print(
                f"Warning: {unread.total():,} messages ({', '.join(sorted(unread))}) are not read"
                " yet, so they are not used. `stream --until-idle` reads them."
            )
        yield project


def tell(report: Report) -> None:
    for warning in report.warnings:
        console.print(f"Warning: {warning}")
    typer.echo(report.summary.encode(errors="replace"))
