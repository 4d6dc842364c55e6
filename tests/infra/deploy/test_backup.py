"""The steps of docs/deployment.md: back up, lose everything, restore, and catch up."""

import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest

from flexcast.infra.project import Project
from flexcast.models.errors import InvalidInputError
from tests.pipelines.test_stream import results, streamed, week_of_everything
from tests.projects import send, stream


def half_streamed(project):
    """Streams the first half of a week, and returns the readings that are left."""
    messages = week_of_everything()
    readings = messages.pop("readings")
    streamed(project, messages | {"readings": readings[:150]})
    return readings[150:]


def back_up(project, name, folder):
    """What the sqlite3 shell's .backup does."""
    folder.mkdir(exist_ok=True)
    shutil.copy(project.directory / "flexcast.toml", folder)
    with (
        closing(sqlite3.connect(project.directory / name)) as live,
        closing(sqlite3.connect(folder / name)) as copy,
    ):
        live.backup(copy)


def test_sqlite_files_copied_while_the_stream_runs_catch_up(new_project, tmp_path):
    project = new_project()
    later = half_streamed(project)
    back_up(project, "store.sqlite", tmp_path / "backup")
    streamed(project, {"readings": later})
    back_up(project, "topics.sqlite", tmp_path / "backup")
    with Project.open(tmp_path / "backup") as restored:
        assert stream(restored).messages == len(later)
        assert results(restored) == results(project)


def test_topics_that_are_older_than_their_store_are_refused(new_project, tmp_path):
    project = new_project()
    later = half_streamed(project)
    back_up(project, "topics.sqlite", tmp_path / "backup")
    streamed(project, {"readings": later})
    back_up(project, "store.sqlite", tmp_path / "backup")
    with (
        Project.open(tmp_path / "backup") as restored,
        pytest.raises(InvalidInputError, match="the topics were replaced"),
    ):
        stream(restored)


def test_a_postgresql_dump_catches_up_from_kafka(
    new_project, kafka, prefix, postgres, postgres_server, tmp_path, monkeypatch
):
    project = new_project(database=postgres, topics={"kafka": kafka, "prefix": prefix})
    later, dump = half_streamed(project), tmp_path / "flexcast.dump"
    programs, empty = postgres_server.programs, postgres_server.new_database()
    subprocess.run([programs / "pg_dump", "--format=custom", "--file", dump, postgres], check=True)
    send(project, "readings", later)
    stream(project)

    subprocess.run([programs / "pg_restore", "--no-owner", "--dbname", empty, dump], check=True)
    monkeypatch.setenv("FLEXCAST_DATABASE_URL", empty)
    with Project.open(project.directory) as restored:
        assert stream(restored).messages == len(later)
        assert results(restored) == results(project)


def test_a_store_goes_on_with_new_topics_once_its_offsets_are_deleted(new_project):
    project = new_project()
    later = half_streamed(project)
    project.close()
    (project.directory / "topics.sqlite").unlink()
    with project.store.write() as connection:
        connection.exec_driver_sql("DELETE FROM offsets")
    streamed(project, {"readings": later})
    assert results(project) == results(streamed(new_project(), week_of_everything()))
