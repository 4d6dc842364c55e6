"""A checked file's records go to their topic."""

from collections.abc import Callable, Iterator

from flexcast.infra.files.reader import Contents
from flexcast.infra.messages.encoding import encode
from flexcast.infra.project import Project


def publish(
    project: Project,
    contents: Contents,
    batched: bool = False,
    report: Callable[[int], None] | None = None,
) -> int:
    """Returns the number of messages. `report` hears how many rows have gone."""
    kind = contents.summary.kind

    def messages() -> Iterator[tuple[bytes, bytes]]:
        done = 0
        for records in contents.batches():
            yield from encode(kind, records, project.settings.zone, batched)
            done += len(
                records if isinstance(records, list) else next(iter(vars(records).values()))
            )
            if report:
                report(done)

    return project.log.publish(kind, messages())
