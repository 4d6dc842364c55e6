from datetime import UTC, datetime

import pytest

from tests.projects import stored_intervals, stream

READINGS = "/v1/assets/car/readings"
READING = {"asset_id": "car", "start": "2024-10-26T08:00:00Z", "minutes": 60, "kwh": 2.5}


def waiting(feed):
    return sum(feed.project.log.end_offsets(["readings"]).values())


def test_one_message_or_a_list_reaches_the_meter(feed):
    later = {"start": "2024-10-26T11:00:00+02:00", "minutes": 60, "kw": [3, 4]}
    assert feed.client.post(READINGS, json=READING).json() == {"accepted": 1}
    assert feed.client.post(READINGS, json=[READING, later]).status_code == 202
    stream(feed.project)
    assert stored_intervals(feed.project) == {
        ("car", datetime(2024, 10, 26, hour, tzinfo=UTC)): (kwh, "measured")
        for hour, kwh in ((8, 2.5), (9, 3), (10, 4))
    }


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"kwh": "much"}, "`kwh`"),
        ({"kwh": "nan"}, "`kwh`"),
        ({"start": "2024-10-26T08:00"}, "no UTC offset"),
        ({"start": "2024-10-28T08:00Z"}, "in the future"),
        ({"minutes": None}, "a reading needs"),
    ],
)
def test_a_list_with_one_bad_message_is_refused_whole_with_the_reason(feed, change, reason):
    reply = feed.client.post(READINGS, json=[READING, READING | change])
    assert (reply.status_code, waiting(feed)) == (400, 0)
    assert reply.json()["detail"].startswith("message 2 ")
    assert reason in reply.json()["detail"]


def test_a_body_that_is_no_message_is_refused(feed):
    bodies = b"", b"{", b"3", b"[[]]", b"\xff", b'{"kwh":' + b"[" * 50_000, b'{"time":"\\ud800"}'
    assert {feed.client.post(READINGS, content=body).status_code for body in bodies} == {400}


def test_a_body_cannot_name_another_asset(feed):
    foreign = READING | {"asset_id": "shop"}
    twice = b'{"asset_id":"car","time":"2024-10-26T08:00Z","register_kwh":1,"asset_id":"shop"}'
    for body in ({"json": foreign}, {"json": [READING, foreign]}, {"content": twice}):
        assert feed.client.post(READINGS, **body).status_code == 403
    assert waiting(feed) == 0


def test_a_body_past_the_limit_is_refused_with_or_without_a_length(feed):
    for content in (b" " * 1_000_001, iter([b" " * 100_000] * 11)):
        assert feed.client.post(READINGS, content=content).status_code == 413
