"""What only the SQLite log promises."""

from contextlib import closing

import pytest

from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.topics.sqlite import SqliteLog
from flexcast.models.errors import InvalidInputError, UnavailableError


@pytest.fixture
def log(tmp_path):
    with closing(SqliteLog(tmp_path / "topics.sqlite", TopicOptions())) as log:
        yield log


def test_a_publish_that_fails_part_way_leaves_nothing(log):
    def messages():
        yield from [(b"key", b"x" * 1000)] * 2000
        raise InvalidInputError("line 2001")

    with pytest.raises(InvalidInputError, match="line 2001"):
        log.publish("readings", messages())
    assert log.end_offsets(["readings"]) == {("readings", 0): 0}


def test_a_slow_source_of_messages_does_not_hold_up_other_writers(log, tmp_path):
    def messages():
        yield from [(None, b"x" * 1000)] * 2000
        with closing(SqliteLog(tmp_path / "topics.sqlite", TopicOptions())) as other:
            other.publish("prices", [(None, b"overtook")])

    log.publish("prices", messages())
    assert log.read("prices", 0, 0, 1).values == [b"overtook"]


def test_expired_messages_go_and_their_offsets_are_never_used_again(tmp_path, expiry_warnings):
    now = [0]
    options = TopicOptions(retention_days=2)
    with closing(SqliteLog(tmp_path / "topics.sqlite", options, lambda: now[0])) as log:
        log.publish("weather", [(None, b"old")])
        for day in range(4):
            now[0] = day * 86_400
            log.publish("prices", [(None, b"%d" % day)])
        batch = log.read("prices", 0, 0, 10)
        assert (batch.offsets, batch.received) == ([1, 2, 3], [86_400, 172_800, 259_200])
        emptied = log.read("weather", 0, 0, 10)
        assert (emptied.offsets, emptied.next_offset) == ([], 1)
    assert expiry_warnings == [("prices", 0, 0, 0), ("weather", 0, 0, 0)]


def test_a_second_member_stands_by_until_the_first_has_gone(log):
    with closing(log.membership("g")) as first, closing(log.membership("g")) as second:
        held = first.partitions()
        assert second.partitions() == set()
        first.close()
        assert second.partitions() == held != set()


def test_a_damaged_or_missing_file_is_named(tmp_path):
    (tmp_path / "topics.sqlite").write_text("not a database" * 100)
    with pytest.raises(InvalidInputError, match=r"topics\.sqlite is damaged"):
        SqliteLog(tmp_path / "topics.sqlite", TopicOptions()).create_topics()
    with pytest.raises(UnavailableError, match="absent"):
        SqliteLog(tmp_path / "absent" / "topics.sqlite", TopicOptions()).create_topics()
