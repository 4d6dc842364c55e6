"""SASL over TLS, against a real broker."""

import logging
from contextlib import closing
from dataclasses import replace

import pytest

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.kafka import KafkaLog
from flexcast.models.errors import FlexcastError, InvalidInputError, UnavailableError
from tests.services import KAFKA_USERS


@pytest.fixture
def sign_in(monkeypatch):
    def sign_in(user, password=None):
        monkeypatch.setenv("FLEXCAST_KAFKA_USERNAME", user)
        monkeypatch.setenv("FLEXCAST_KAFKA_PASSWORD", password or KAFKA_USERS[user])

    return sign_in


@pytest.fixture
def options(kafka_server, prefix, sign_in):
    sign_in("operator")
    return TopicOptions(
        kafka=kafka_server.secure_address,
        prefix=prefix,
        tls=True,
        tls_ca_file=str(kafka_server.ca_file),
        sasl_mechanism="SCRAM-SHA-512",
    )


def test_everything_works_over_tls_and_no_secret_is_logged(options, caplog):
    caplog.set_level(logging.DEBUG)
    values = [b"%01000d" % i for i in range(2000)]
    with closing(KafkaLog(options)) as log, closing(log.membership(options.prefix)) as member:
        log.publish("prices", [(None, value) for value in values])
        assert log.read("prices", 0, 0, 2000).values == values
        assert ("readings", 3) in member.partitions()
        assert "operator-secret" not in f"{caplog.text} {options} {vars(log)} {vars(member)}"


def test_a_wrong_password_is_said_to_be_wrong_and_is_not_repeated(options, sign_in):
    sign_in("operator", "mistyped")
    log = KafkaLog(options)
    for use in (log.create_topics, log.membership("group").partitions):
        with pytest.raises(InvalidInputError, match="refused the user name or password") as caught:
            use()
        assert "mistyped" not in str(caught.value)


def test_a_missing_password_names_its_variable(options, monkeypatch):
    monkeypatch.delenv("FLEXCAST_KAFKA_PASSWORD")
    with pytest.raises(InvalidInputError, match="set FLEXCAST_KAFKA_PASSWORD"):
        KafkaLog(options).create_topics()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"tls_ca_file": None}, UnavailableError, "certificate verify failed"),
        ({"tls_ca_file": "/absent.pem"}, InvalidInputError, "tls_ca_file /absent"),
        (
            {"tls_certificate_file": "/absent.pem"},
            InvalidInputError,
            "tls_certificate_file /absent",
        ),
        ({"sasl_mechanism": "PLAIN"}, FlexcastError, "PLAIN"),
        ({"sasl_mechanism": None}, UnavailableError, "speaks SSL on that port"),
        ({"tls": False, "tls_ca_file": None}, UnavailableError, "speaks SASL_PLAINTEXT"),
    ],
)
def test_settings_that_do_not_match_the_broker_are_explained(options, change, error, message):
    with pytest.raises(error, match=message):
        KafkaLog(replace(options, **change)).create_topics()


def test_a_broker_that_asks_for_a_certificate_takes_only_a_client_with_one(options, kafka_server):
    without = replace(options, kafka=kafka_server.mutual_address, sasl_mechanism=None)
    with pytest.raises(UnavailableError, match="cannot reach"):
        KafkaLog(without).create_topics()
    certified = replace(without, tls_certificate_file=str(kafka_server.certificate_file))
    with closing(KafkaLog(certified)) as log:
        assert log.publish("prices", [(None, b"1")]) == 1
