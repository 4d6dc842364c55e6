import pytest

from flexcast.infra.settings.topics import TopicOptions


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kafka": "broker"}, "HOST:PORT"),
        ({"kafka": ""}, "HOST:PORT"),
        ({"kafka": "broker:65536"}, "HOST:PORT"),
        ({"kafka": "user:secret@broker:9092"}, "HOST:PORT"),
        ({"prefix": "a b"}, "prefix"),
        ({"retention_days": 0}, "retention_days"),
        ({"partitions": 8}, "partitions applies only to Kafka"),
        ({"tls": True}, "tls applies only to Kafka"),
        ({"kafka": "b:1", "partitions": 0}, "partitions"),
        ({"kafka": "b:1", "replication": 0}, "replication"),
        ({"kafka": "b:1", "sasl_mechanism": "scram"}, "must be one of"),
        ({"kafka": "b:1", "sasl_mechanism": "PLAIN"}, "set tls = true"),
        ({"kafka": "b:1", "tls_ca_file": "/ca.pem"}, "need tls = true"),
        ({"kafka": "b:1", "tls": True, "tls_ca_file": "ca.pem"}, "absolute path"),
    ],
)
def test_an_option_that_cannot_work_or_would_be_ignored_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        TopicOptions(**options)


def test_several_brokers_may_be_listed():
    assert TopicOptions(kafka="a:9092, [::1]:9093").brokers == ["a:9092", "[::1]:9093"]
