"""Partitions that are led by different brokers, one of which dies."""

import re
import signal
from contextlib import ExitStack, closing

import pytest
from kafka import KafkaAdminClient

from flexcast.infra.services.kafka_broker import ARTIFACTS, HEAP_MB, LocalKafka
from flexcast.infra.services.maven import java_command
from flexcast.infra.services.process import ServerProcess, claim_port, run
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.kafka import KafkaLog
from tests.services import skip_unless_installed


def second_broker(first_folder, folder):
    listener, properties, log_file = (
        f"OPEN://127.0.0.1:{claim_port()}",
        folder / "p",
        folder / "log",
    )
    own = f"node.id=2\nprocess.roles=broker\nlog.dirs={folder / 'data'}\n"
    own += f"listeners={listener}\nadvertised.listeners={listener}\n"
    properties.write_text((first_folder / "server.properties").read_text() + own)
    cluster_id = re.search("cluster.id=(.*)", (first_folder / "data/meta.properties").read_text())[
        1
    ]
    java = java_command(ARTIFACTS, HEAP_MB)
    run(
        [*java, "kafka.tools.StorageTool", "format", f"--cluster-id={cluster_id}", "-c", properties]
    )
    server = ServerProcess([*java, "kafka.Kafka", properties], log_file)
    server.wait_until(lambda: b"Kafka Server started" in log_file.read_bytes())
    return server


@pytest.mark.long
def test_publishing_follows_the_partitions_to_their_new_leader(tmp_path):
    with skip_unless_installed():
        first = LocalKafka(tmp_path / "first")
    options = TopicOptions(kafka=first.address, replication=2)
    sent = [(b"asset-%d" % (n % 20), b"%03d" % n) for n in range(200)]
    with first, ExitStack() as stack, closing(KafkaLog(options)) as log:
        second = second_broker(tmp_path / "first", tmp_path)
        stack.callback(second.stop, signal.SIGKILL)
        log.create_topics()
        log.publish("readings", sent[:100])
        with KafkaAdminClient(bootstrap_servers=first.address) as admin:
            (topic,) = admin.describe_topics(["flexcast.readings"])
        assert len({partition["leader_id"] for partition in topic["partitions"]}) == 2
        assert sum(log.end_offsets(["readings"]).values()) == 100

        second.stop(signal.SIGKILL)
        log.publish("readings", sent[100:])
        batches = [log.read("readings", partition, 0, 1000) for partition in range(4)]

    got = [message for batch in batches for message in zip(batch.keys, batch.values, strict=True)]
    assert sorted(got, key=lambda message: message[0]) == sorted(sent)
