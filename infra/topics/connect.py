"""Choose the log that a project's settings ask for."""

from pathlib import Path

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.log import Log
from flexcast.infra.topics.sqlite import SqliteLog

SQLITE_FILE = "topics.sqlite"


def open_log(directory: Path, options: TopicOptions) -> Log:
    """The log of the project in `directory`. A broker is first contacted when it is needed."""
    if options.kafka is None:
        return SqliteLog(directory / SQLITE_FILE, options)
    from flexcast.infra.topics.kafka import KafkaLog  # kafka-python is slow to import.

    return KafkaLog(options)
