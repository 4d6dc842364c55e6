"""Work that another process has overtaken is never committed."""

import apache_beam as beam
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from flexcast.infra.store import offsets
from flexcast.pipelines.stream.check import Delivery
from flexcast.pipelines.stream.graph import ProcessMessages
from flexcast.pipelines.stream.step import ProjectAddress
from tests.projects import MONDAY, hourly, send, stored_intervals

READINGS = ("readings", 0)


def process(project, *deliveries):
    with beam.Pipeline(FnApiRunner()) as pipeline:
        source = pipeline | beam.Create(deliveries, reshuffle=False)
        _ = source | ProcessMessages(ProjectAddress(project.directory, project.settings))


def delivery(project, owner, offset):
    return Delivery(project.log.read(*READINGS, offset, 1), offset, owner, now=2_000_000_000)


def claim(project, owner):
    with project.store.write() as connection:
        offsets.claim(connection, owner, [READINGS])


def test_a_process_that_lost_its_partition_commits_nothing(new_project):
    project = new_project()
    send(project, "readings", hourly("pump", [1]))
    claim(project, "old")
    claim(project, "new")
    process(project, delivery(project, "old", 0))
    assert stored_intervals(project) == {}
    process(project, delivery(project, "new", 0))
    assert stored_intervals(project) == {("pump", MONDAY): (1, "measured")}


def test_a_batch_delivered_again_does_not_undo_a_correction(new_project):
    project = new_project()
    send(project, "readings", hourly("pump", [1]) + hourly("pump", [2]))
    claim(project, "us")
    process(project, *(delivery(project, "us", offset) for offset in (0, 1, 0)))
    assert stored_intervals(project) == {("pump", MONDAY): (2, "measured")}
