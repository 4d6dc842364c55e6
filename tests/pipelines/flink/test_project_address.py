"""A worker opens the job's store, or says why it cannot. It never works in another."""

from dataclasses import replace
from pathlib import Path

import pytest

from flexcast.infra.project import DATABASE_VARIABLE
from flexcast.models.errors import InvalidInputError
from flexcast.pipelines.flink.job_options import cluster_defaults
from flexcast.pipelines.flink.project_address import ProjectAddress


def assert_refused(address, message):
    with pytest.raises(InvalidInputError, match=message), address.opened():
        pass


def test_a_worker_without_the_jobs_variable_makes_no_store_of_its_own(new_project, monkeypatch):
    monkeypatch.setenv(DATABASE_VARIABLE, "sqlite:///elsewhere.sqlite")
    address = ProjectAddress.of(new_project())
    monkeypatch.delenv(DATABASE_VARIABLE)
    assert_refused(address, f"named by {DATABASE_VARIABLE}: set it for this worker")
    assert not (address.directory / "store.sqlite").exists()


def test_a_worker_that_cannot_see_the_jobs_file_makes_none(new_project):
    project = new_project()
    address = ProjectAddress.of(project)
    project.close()
    address.sqlite_file.unlink()
    assert_refused(address, "need the store in PostgreSQL")
    assert not address.sqlite_file.exists()


def test_a_worker_with_another_store_is_refused(new_project, monkeypatch):
    address, other = ProjectAddress.of(new_project()), new_project()
    monkeypatch.setenv(DATABASE_VARIABLE, f"sqlite:///{other.directory / 'store.sqlite'}")
    assert_refused(address, "store is not the job's")


def test_a_worker_of_another_release_is_refused(new_project):
    assert_refused(replace(ProjectAddress.of(new_project()), release="99"), "the job is of 99")


def test_a_cluster_on_another_machine_is_not_pointed_at_this_ones_disk():
    assert cluster_defaults("jobmanager:8081", {}, Path("/project/flink")) == [
        "--environment_type=EXTERNAL",
        "--environment_config=127.0.0.1:50000",
    ]
