"""How a worker on another machine opens the job's project, and makes sure that it has."""

import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Self
from uuid import uuid4

from flexcast.infra.project import DATABASE_VARIABLE, Project
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store import schema_version
from flexcast.models.errors import InvalidInputError

_LOCK = threading.Lock()
_OPEN: dict[str, Project] = {}
_USERS: Counter[str] = Counter()


@dataclass(frozen=True)
class ProjectAddress:
    """A `ProjectSource` that holds no secret: those come from each worker's own environment."""

    directory: Path
    settings: Settings
    release: str
    store_id: str
    is_named_by_variable: bool
    sqlite_file: Path | None
    job: str = field(default_factory=lambda: uuid4().hex)

    @classmethod
    def of(cls, project: Project) -> Self:
        with project.store.read() as connection:
            store_id, url = schema_version.store_id(connection), connection.engine.url
        return cls(
            project.directory,
            project.settings,
            version("flexcast"),
            store_id,
            bool(os.environ.get(DATABASE_VARIABLE)),
            Path(str(url.database)) if url.drivername == "sqlite" else None,
        )

    @contextmanager
    def opened(self) -> Iterator[Project]:
        """A job's steps in one process share their connections."""
        with _LOCK:
            if self.job not in _OPEN:
                _OPEN[self.job] = self._open()
            _USERS[self.job] += 1
        try:
            yield _OPEN[self.job]
        finally:
            with _LOCK:
                _USERS[self.job] -= 1
                if not _USERS[self.job]:
                    _OPEN.pop(self.job).close()

    def _open(self) -> Project:
        if version("flexcast") != self.release:
            raise InvalidInputError(
                f"this worker has flexcast {version('flexcast')}, and the job is of {self.release}"
            )
        if self.is_named_by_variable and not os.environ.get(DATABASE_VARIABLE):
            raise InvalidInputError(
                f"the job's store is named by {DATABASE_VARIABLE}: set it for this worker too"
            )
        if self.sqlite_file and not self.sqlite_file.exists():
            raise InvalidInputError(
                f"the job's store is {self.sqlite_file}, which this worker cannot see:"
                " workers on other machines need the store in PostgreSQL"
            )
        project = Project(self.directory, self.settings)
        with project.store.read() as connection:
            store_id = schema_version.store_id(connection)
        if store_id != self.store_id:
            project.close()
            raise InvalidInputError(
                f"this worker's store is not the job's: check its {DATABASE_VARIABLE}"
            )
        return project
