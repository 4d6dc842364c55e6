"""The stream on a stock Flink with two task managers and PostgreSQL, against the local runner."""

import os
import subprocess
import time

import numpy as np
import pytest

from flexcast.infra.project import DATABASE_VARIABLE
from flexcast.pipelines.source import find_backlog
from tests.pipelines.flink.stock_cluster import StockCluster
from tests.pipelines.test_graph import fleet_with_corrections, sent
from tests.pipelines.test_stream import results, streamed
from tests.projects import send
from tests.test_crashes import FLEXCAST

PATIENCE_S = 900


def next_release(folder):
    """An environment in which the installed flexcast has another version."""
    (folder / "flexcast-99.dist-info").mkdir(parents=True)
    (folder / "flexcast-99.dist-info" / "METADATA").write_text("Name: flexcast\nVersion: 99\n")
    return {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}


def submit(cluster, project, environment, *options):
    command = [
        *(FLEXCAST, "-C", project.directory, "stream", "--runner=flink"),
        f"--flink_master={cluster.address}",
        f"--environment_config={cluster.workers}",
        f"--state_backend_storage_path=file://{cluster.checkpoints}",
        "--checkpointing_interval=5000",
        *options,
    ]
    with (cluster.folder / "submitter.log").open("a") as log:
        process = subprocess.Popen(command, env=os.environ | environment, stderr=log)
    cluster.callback(process.wait)
    cluster.callback(process.kill)
    return process


@pytest.mark.long
def test_a_kill_a_change_of_size_and_a_new_version_change_nothing(
    new_project, kafka, prefix, postgres, tmp_path, monkeypatch
):
    messages = fleet_with_corrections()
    parts = iter(np.array_split(np.array(messages["readings"], object), 6))
    with monkeypatch.context() as patch:
        patch.setenv(DATABASE_VARIABLE, postgres)
        project = new_project(topics={"kafka": kafka, "prefix": prefix})
        sent(project, messages | {"readings": next(parts)})
        assert not find_backlog(project).is_empty
    store = {DATABASE_VARIABLE: postgres}

    def wait_for(what, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert submitter.poll() is None, (cluster.folder / "submitter.log").read_text()
            assert time.monotonic() < deadline, f"gave up waiting until {what}"
            time.sleep(1)
        print(time.strftime("%X"), what, flush=True)

    def has_caught_up():
        return find_backlog(project).is_empty

    with StockCluster(tmp_path / "cluster") as cluster:
        for number in (1, 2):
            cluster.start_task_manager(number)
            cluster.start_workers(number, store)
        cluster.start_job_manager()
        submitter = submit(cluster, project, store, "--parallelism=2")
        wait_for(
            "two workers have caught up", lambda: has_caught_up() and cluster.parallelism() == 2
        )
        wait_for("there is a checkpoint", lambda: cluster.checkpoint_counts()["completed"])
        assert not [
            file for file in project.directory.glob("flink/artifacts/**/*") if file.is_file()
        ]

        send(project, "readings", next(parts))
        time.sleep(0.7)  # Some of them are now between the stages.
        cluster.kill("taskmanager-2")
        send(project, "readings", next(parts))
        wait_for("one worker has caught up", lambda: has_caught_up() and cluster.parallelism() == 1)
        assert cluster.checkpoint_counts()["restored"]

        cluster.start_task_manager(2)
        send(project, "readings", next(parts))
        wait_for("there are two workers again", lambda: cluster.parallelism() == 2)
        send(project, "readings", next(parts))
        wait_for("they have caught up", has_caught_up)

        # The old job is left on the cluster. The new one has other shards, and no savepoint.
        submitter.kill()
        upgraded = store | next_release(tmp_path / "release")
        for number in (1, 2):
            cluster.kill(f"workers-{number}")
            cluster.start_workers(number, upgraded)
        send(project, "readings", next(parts))
        assert len(cluster.jobs()) == 1
        for number in (1, 2):
            cluster.wait_for_workers(number)
        successor = submit(cluster, project, upgraded, "--parallelism=1", "--until-idle")
        assert successor.wait(PATIENCE_S) == 0, (cluster.folder / "submitter.log").read_text()
        assert not cluster.jobs()

    assert results(project) == results(streamed(new_project(), messages))
    assert not list(project.directory.glob("*.sqlite")) + list(cluster.folder.rglob("*.sqlite"))
