"""The relay that docs/deployment.md prints, run as it stands there."""

import re
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from kafka import KafkaAdminClient
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.kafka import KafkaLog
from flexcast.models.errors import InvalidInputError
from tests.services import KAFKA_USERS

PAGE = Path(__file__).parents[3] / "docs" / "deployment.md"


def test_a_customer_reads_its_own_signals_and_nobody_elses(kafka_server, prefix, monkeypatch):
    script = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    script = script.replace("127.0.0.1:9092", kafka_server.address)
    script = script.replace('"flexcast.', f'"{prefix}.').replace('"customer.', f'"{prefix}.')
    options = TopicOptions(kafka=kafka_server.address, prefix=prefix)
    own = ResourcePattern(ResourceType.TOPIC, f"{prefix}.dairy")
    with KafkaAdminClient(bootstrap_servers=kafka_server.address) as admin:
        admin.create_acls(
            [ACL("User:customer", "*", ACLOperation.READ, ACLPermissionType.ALLOW, own)]
        )
    with closing(KafkaLog(options)) as log:
        log.end_offsets(["dairy", "waterworks"])
        sent = [(b"tower-1", b"theirs"), (b"unknown", b"nobody's"), (b"cold-store-1", b"ours")]
        log.publish("signals", sent)
        with subprocess.Popen([sys.executable, "-c", script]) as relay:
            deadline = time.monotonic() + 60
            while not all(log.end_offsets(["dairy", "waterworks"]).values()):
                if relay.poll() is not None or time.monotonic() > deadline:
                    break
                time.sleep(0.1)
            relay.kill()

    monkeypatch.setenv("FLEXCAST_KAFKA_USERNAME", "customer")
    monkeypatch.setenv("FLEXCAST_KAFKA_PASSWORD", KAFKA_USERS["customer"])
    secure = {"tls": True, "tls_ca_file": str(kafka_server.ca_file)}
    customer = replace(
        options, kafka=kafka_server.secure_address, sasl_mechanism="SCRAM-SHA-512", **secure
    )
    with closing(KafkaLog(customer)) as log:
        assert log.read("dairy", 0, 0, 10).values == [b"ours"]
        for topic in ("signals", "waterworks"):
            with pytest.raises(
                InvalidInputError, match=f"does not let this user use topic {topic}"
            ):
                log.read(topic, 0, 0, 10)
