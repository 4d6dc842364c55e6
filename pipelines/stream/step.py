"""What the steps share: the way to the project, and elements that are cheap to pass on."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import apache_beam as beam

from flexcast.infra.project import Project
from flexcast.infra.settings.toml import Settings

T = TypeVar("T")


@dataclass(frozen=True)
class ProjectAddress:
    """All that a worker needs to open the project. Unlike a connection, it can be pickled."""

    directory: Path
    settings: Settings


class StreamStep(beam.DoFn):
    """A DoFn with the project open while it runs."""

    def __init__(self, address: ProjectAddress) -> None:
        super().__init__()
        self.address = address

    def setup(self) -> None:
        self.project = Project(self.address.directory, self.address.settings)

    def teardown(self) -> None:
        self.project.close()


class _UnmeasuredPickle(beam.coders.Coder):
    """Beam measures an element by encoding it, which for a batch costs more than the work."""

    def __init__(self) -> None:
        self._pickle = beam.coders.PickleCoder()

    def encode(self, value: object) -> bytes:
        return self._pickle.encode(value)

    def decode(self, encoded: bytes) -> object:
        return self._pickle.decode(encoded)

    def estimate_size(self, value: object) -> int:
        return 0


def element(kind: type[T]) -> type[T]:
    """Mark a class whose instances flow between steps."""
    beam.coders.registry.register_coder(kind, _UnmeasuredPickle)
    return kind
