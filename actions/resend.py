"""Deal with dead letters: send them again once their cause is mended, or dismiss them."""

from collections.abc import Iterator
from itertools import groupby, islice

from flexcast.flows.steps.step_report import Report
from flexcast.infra.messages.decoding import CAUSES, DeadLetter
from flexcast.infra.project import Project
from flexcast.infra.records import MAX_MESSAGE_BYTES, Kind
from flexcast.infra.store import dead_letters
from flexcast.models.errors import InvalidInputError

LETTERS_AT_ONCE = 1000
"""A choice that bounds the letters in memory."""


def resend_letters(project: Project, topic: Kind | None, cause: str | None) -> Report:
    """Publish each as it was. One that still cannot be used comes back as a new dead letter."""
    sent = skipped = 0
    for letters in _chosen(project, topic, cause):
        fitting = [letter for letter in letters if _size(letter) <= MAX_MESSAGE_BYTES]
        for name, group in groupby(fitting, key=lambda letter: letter.topic):
            project.log.publish(name, ((letter.key, letter.payload) for letter in group))
        _resolve(project, fitting)
        sent, skipped = sent + len(fitting), skipped + len(letters) - len(fitting)
    warning = f"{skipped:,} are too large for any topic, and can only be dismissed."
    return Report(f"Sent {sent:,} dead letters again.", (warning,) if skipped else ())


def dismiss_letters(project: Project, topic: Kind | None, cause: str | None) -> Report:
    count = 0
    for letters in _chosen(project, topic, cause):
        _resolve(project, letters)
        count += len(letters)
    return Report(f"Dismissed {count:,} dead letters.")


def _chosen(project: Project, topic: Kind | None, cause: str | None) -> Iterator[list[DeadLetter]]:
    """Read in one view of the store, so that letters which come straight back are not seen."""
    if cause not in (None, *CAUSES):
        raise InvalidInputError(f"--cause must be one of {', '.join(CAUSES)}")
    with project.store.read() as connection:
        letters = (
            letter
            for letter in dead_letters.unresolved(connection)
            if topic in (None, letter.topic) and cause in (None, letter.cause)
        )
        while chunk := list(islice(letters, LETTERS_AT_ONCE)):
            yield chunk


def _resolve(project: Project, letters: list[DeadLetter]) -> None:
    with project.store.write() as connection:
        dead_letters.resolve(connection, letters)


def _size(letter: DeadLetter) -> int:
    return len(letter.key or b"") + len(letter.payload or b"")
