"""Turn messages into columnar records, and set aside those that cannot be used."""

from collections.abc import Sequence

import sqlalchemy as sa
from apache_beam.metrics import Metrics

from flexcast.infra.messages.decoding import DeadLetter, Decoded, Expected, decode
from flexcast.infra.project import Project
from flexcast.infra.records import Output
from flexcast.infra.store import dead_letters, outbox
from flexcast.pipelines.stream.elements import Delivery
from flexcast.pipelines.stream.step import METRICS

PUBLISHED_PAYLOAD_BYTES = 64_000
"""A choice: even with every byte escaped, the dead letter is then within a message's limit."""

MESSAGES = Metrics.counter(METRICS, "messages")
DEAD_LETTERS = Metrics.counter(METRICS, "dead_letters")


def check(project: Project, delivery: Delivery) -> Decoded:
    settings = project.settings
    return decode(delivery.batch, Expected(settings.zone, settings.currency, delivery.now))


def set_aside(connection: sa.Connection, letters: Sequence[DeadLetter]) -> None:
    dead_letters.save(connection, letters)
    messages = ((letter.topic, _message(letter)) for letter in letters)
    outbox.add(connection, Output.DEAD_LETTERS, messages)


def _message(letter: DeadLetter) -> dict[str, object]:
    payload = (letter.payload or b"")[:PUBLISHED_PAYLOAD_BYTES]
    return {
        "topic": letter.topic,
        "partition": letter.partition,
        "offset": letter.offset,
        "reason": letter.reason,
        "payload": payload.decode(errors="backslashreplace"),
    }
