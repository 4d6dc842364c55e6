"""The stream on a real Flink and a real broker, against the local runner."""

import json
import re
import shutil
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest
from kafka import KafkaProducer

from flexcast.infra.services.flink import JobServer
from flexcast.infra.services.process import claim_port
from flexcast.infra.topics.kafka import KafkaLog
from flexcast.models.errors import InvalidInputError, UnavailableError
from flexcast.pipelines.flink.job import run_on_flink
from flexcast.pipelines.source import find_backlog
from tests.pipelines.test_stream import results, streamed, week_of_everything
from tests.projects import hourly, send, stored_intervals, stream
from tests.services import KAFKA_USERS

pytestmark = pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
PATIENCE_S = 300


@pytest.fixture
def project(new_project, kafka, prefix):
    return new_project(topics={"kafka": kafka, "prefix": prefix})


def on(flink):
    return f"--flink_master={flink.address}"


def work_off(project, *options):
    stop = threading.Event()
    deadline = time.monotonic() + PATIENCE_S

    def give_up_at_last(*_):
        assert time.monotonic() < deadline

    return run_on_flink(project, options, until_idle=True, stop=stop, report=give_up_at_last)


@contextmanager
def running(project, *options):
    """Yields a function that waits, while the job runs, for a condition."""
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(run_on_flink, project, options, until_idle=False, stop=stop)

        def run_until(condition):
            deadline = time.monotonic() + PATIENCE_S
            while not condition():
                assert not job.done(), job.result()
                assert time.monotonic() < deadline
                time.sleep(0.2)

        try:
            yield run_until
        finally:
            stop.set()
        job.result()


def has_caught_up(project):
    return find_backlog(project).is_empty


def test_flink_gives_the_local_runners_intervals_models_and_forecasts(
    project, new_project, flink, monkeypatch
):
    messages = week_of_everything()
    for topic in ["readings", "signals", "weather", "assets"]:
        send(project, topic, messages[topic])
    project.log.publish("readings", [(None, b"no key"), (b"no value", None)])
    limits, read = [], KafkaLog.read
    monkeypatch.setattr(
        KafkaLog, "read", lambda *call: limits.append((call[1], call[-1])) or read(*call)
    )

    done = work_off(project, on(flink), "--parallelism=2")

    assert done == sum(map(len, messages.values())) + 2
    assert {n for topic, n in limits if topic == "readings"} <= {1}, (
        "readings must come through the connector"
    )
    assert results(project) == results(streamed(new_project(), messages))
    assert sum(project.log.end_offsets(["dead-letters"]).values()) == 2
    assert sum(project.log.end_offsets(["forecasts"]).values()) == 12 * 24


@pytest.mark.long
def test_a_job_restored_from_an_old_checkpoint_gives_the_same(
    project, new_project, flink, tmp_path
):
    messages = week_of_everything()
    expected = results(streamed(new_project(), messages))
    readings = messages.pop("readings")
    for topic, batch in messages.items():
        send(project, topic, batch)
    send(project, "readings", readings[:100])

    def completed():
        return set(project.directory.glob("flink/checkpoints/*/chk-*/_metadata"))

    with running(project, on(flink), "--checkpointing_interval=2000") as run_until:
        run_until(lambda: has_caught_up(project))
        earlier = completed()
        run_until(lambda: completed() - earlier)
        checkpoint = shutil.copytree(max(completed() - earlier).parent, tmp_path / "checkpoint")
        send(project, "readings", readings[100:200])
        run_until(lambda: has_caught_up(project))
    send(project, "readings", readings[200:])
    work_off(project, on(flink), f"--savepoint_path=file://{checkpoint}")

    assert re.search(f"Restoring job .* located at file:{checkpoint}", flink.log_file.read_text())
    assert results(project) == expected


@pytest.mark.long
def test_flink_recovers_by_itself_when_the_database_and_the_broker_crash(
    new_project, flink, kafka_server, postgres_server, postgres, prefix
):
    project = new_project(
        database=postgres, topics={"kafka": kafka_server.address, "prefix": prefix}
    )
    messages = week_of_everything()
    expected = results(streamed(new_project(), messages))
    readings = messages.pop("readings")
    for topic, batch in (messages | {"readings": readings[:150]}).items():
        send(project, topic, batch)
    with running(project, on(flink), "--checkpointing_interval=1000") as run_until:
        run_until(lambda: has_caught_up(project))
        restarts = flink.log_file.read_text().count("to RESTARTING")
        postgres_server.stop()
        try:
            send(project, "readings", readings[150:])
            run_until(lambda: flink.log_file.read_text().count("to RESTARTING") > restarts)
            kafka_server.restart()
        finally:
            postgres_server.start()
        run_until(lambda: has_caught_up(project))
    assert results(project) == expected


@pytest.mark.long
def test_a_new_job_needs_no_savepoint_to_take_over_from_another_runner(project, new_project):
    messages = week_of_everything()
    expected = results(streamed(new_project(), messages))
    readings = messages.pop("readings")
    streamed(project, messages | {"readings": readings[:100]})
    send(project, "readings", readings[100:200])
    assert work_off(project) == 100
    send(project, "readings", readings[200:])
    stream(project)
    assert results(project) == expected


@pytest.mark.long
def test_aborted_transactions_are_left_out_and_hold_nothing_up(project, flink, kafka, prefix):
    with closing(KafkaProducer(bootstrap_servers=kafka, transactional_id=prefix)) as producer:
        producer.init_transactions()
        readings = [json.dumps(reading).encode() for reading in hourly("pump", [1, 2])]
        for value in [b"aborted", *readings, b"aborted"]:
            producer.begin_transaction()
            producer.send(f"{prefix}.readings", value, b"pump").get(30)
            (producer.commit_transaction if value in readings else producer.abort_transaction)()
    work_off(project, on(flink))
    assert len(stored_intervals(project)) == 2
    assert sum(project.log.end_offsets(["dead-letters"]).values()) == 0


@pytest.mark.long
@pytest.mark.parametrize("way", ["password", "certificate"])
def test_the_connector_signs_in_and_logs_no_secret(
    new_project, flink, kafka_server, prefix, monkeypatch, way
):
    monkeypatch.setenv("FLEXCAST_KAFKA_USERNAME", "operator")
    monkeypatch.setenv("FLEXCAST_KAFKA_PASSWORD", KAFKA_USERS["operator"])
    topics = {
        "password": {"kafka": kafka_server.secure_address, "sasl_mechanism": "SCRAM-SHA-512"},
        "certificate": {
            "kafka": kafka_server.mutual_address,
            "tls_certificate_file": str(kafka_server.certificate_file),
        },
    }[way] | {"prefix": prefix, "tls": True, "tls_ca_file": str(kafka_server.ca_file)}
    project = new_project(topics=topics)
    send(project, "readings", hourly("pump", [1]))
    assert work_off(project, on(flink)) == 1
    assert KAFKA_USERS["operator"] not in flink.log_file.read_text()


def test_the_job_server_listens_only_on_loopback(flink, tmp_path):
    with JobServer(tmp_path, flink.address) as server, socket.socket() as client:
        port = int(server.address.rpartition(":")[2])
        with pytest.raises(ConnectionRefusedError):
            client.connect(("127.0.0.2", port))  # A wildcard listener would answer here too.


def test_a_mistyped_option_is_refused(project, flink):
    with pytest.raises(InvalidInputError, match="--paralelism"):
        work_off(project, on(flink), "--paralelism=2")


@pytest.mark.long
def test_a_job_that_fails_says_why(project, flink):
    send(project, "assets", [{"asset_id": "pump", "max_kw": 100}])
    with pytest.raises(UnavailableError, match=r"the Flink job stopped.*/absent"):
        work_off(project, on(flink), "--savepoint_path=file:///absent")


def test_a_cluster_that_is_not_there_is_named(project, flink):
    address = f"127.0.0.1:{claim_port()}"
    with pytest.raises(UnavailableError, match=f"cannot reach Flink at {address}"):
        work_off(project, "--flink_master", address)


def test_a_project_without_kafka_is_refused(new_project):
    with pytest.raises(InvalidInputError, match="Flink reads only Kafka"):
        work_off(new_project())
