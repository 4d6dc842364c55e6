"""A person's word that something which looked wrong is right."""

from datetime import date, datetime

from flexcast.flows.steps.step_report import Report, sentence
from flexcast.infra.loading.day_book import load_book
from flexcast.infra.project import Project
from flexcast.infra.store import confirmations
from flexcast.models.errors import InvalidInputError


def confirm_day(project: Project, day: date, now: datetime) -> Report:
    """Accept the day's trades and prices as they are now, and firm signals that lag behind them."""
    with project.store.write() as connection:
        book = load_book(connection, project.settings, day)
        doubts = list(book.doubts)
        if not doubts and book.outdated and project.settings.signals.correction == "off":
            doubts.append(book.outdated)
        if not doubts:
            raise InvalidInputError(f"nothing about {day} waits to be confirmed")
        confirmations.add(connection, day, (d.digest for d in doubts), int(now.timestamp()))
    lines = [f"Confirmed, for {day}:", *(f"  {sentence(doubt.reason)}" for doubt in doubts)]
    if book.doubts:
        lines.append(f"`serve` now acts on them. Without it, run `signal --day {day}`.")
    return Report("\n".join(lines))
