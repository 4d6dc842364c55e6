"""A project: one directory's settings, with its topics and its store."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from flexcast.infra.settings.toml import (
    SETTINGS_FILE,
    Settings,
    check_calendar,
    for_a_new_project,
    load_settings,
    parse_settings,
    settings_text,
)
from flexcast.infra.topics.connect import open_log
from flexcast.infra.topics.log import Log
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError

if TYPE_CHECKING:
    from flexcast.infra.store.database import Store

STORE_FILE = "store.sqlite"
DATABASE_VARIABLE = "FLEXCAST_DATABASE_URL"


class Project:
    """Connects to the topics and the store when each is first used."""

    def __init__(self, directory: Path, settings: Settings) -> None:
        self.directory = directory
        self.settings = settings

    @classmethod
    def open(cls, directory: Path) -> Self:
        return cls(directory.resolve(), load_settings(directory))

    @classmethod
    def create(cls, directory: Path, table: Mapping[str, Any]) -> Self:
        """Make the topics and the store, and last the settings, so a failure can be retried."""
        path = directory / SETTINGS_FILE
        if path.exists():
            raise InvalidInputError(f"{path} exists already: edit it, or choose another directory")
        table = for_a_new_project(table)
        project = cls(directory.resolve(), parse_settings(table, place="the settings"))
        check_calendar(project.calendar)
        directory.mkdir(parents=True, exist_ok=True)
        with project:
            project.log.create_topics()
            with project.store.read():
                path.write_text(settings_text(table), encoding="utf-8")
        return project

    @property
    def calendar(self) -> MarketCalendar:
        return self.settings.calendar

    @cached_property
    def log(self) -> Log:
        return open_log(self.directory, self.settings.topics)

    @cached_property
    def store(self) -> "Store":
        from flexcast.infra.store.database import Store  # `send` has no use for SQLAlchemy.

        url = os.environ.get(DATABASE_VARIABLE) or self.settings.database
        return Store.open(url or self.directory / STORE_FILE, self.settings, self.directory)

    def close(self) -> None:
        for name in ("log", "store"):
            if name in self.__dict__:
                self.__dict__.pop(name).close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
