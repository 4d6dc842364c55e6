"""Publishing holds up no writer, keeps its order, and spares the stream its own signals."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from flexcast.infra.store import outbox
from flexcast.pipelines.source import context_deliveries, find_backlog
from tests.projects import hourly, send, stream

SIGNALS = ("signals", 0)


@pytest.fixture(params=["sqlite", "postgresql"])
def project(request, new_project):
    if request.param == "sqlite":
        return new_project()
    return new_project(database=request.getfixturevalue("postgres"))


def queue(project, topic, messages):
    with project.store.write() as connection:
        outbox.add(connection, topic, [("pump", message) for message in messages])


def own_signals(count):
    return [row | {"revision": 1} for row in hourly("pump", [70] * count, field="price_per_mwh")]


def relay_while(project, meanwhile):
    """Calls `meanwhile` on another thread, when the log has the messages and the store not yet."""

    class SlowLog:
        def append(self, topic, messages):
            appended = project.log.append(topic, messages)
            pool.submit(meanwhile).result(timeout=20)
            return appended

    with ThreadPoolExecutor(1) as pool:
        return outbox.relay(project.store, SlowLog(), batched=False)


def test_the_rows_being_published_can_be_erased_and_others_queued(project):
    def erase_and_queue():
        with project.store.write() as connection:
            connection.execute(outbox.table.delete())
            outbox.add(connection, "bids", [("DK1", {"n": 2})])

    queue(project, "bids", [{"n": 1}])
    relay_while(project, erase_and_queue)
    outbox.relay(project.store, project.log, batched=False)
    assert project.log.read("bids", 0, 0, 9).values == [b'{"n":1}', b'{"n":2}']


def test_a_second_relay_does_not_overtake_the_first(project):
    def try_to_overtake():
        queue(project, "bids", [{"n": 2}])
        assert outbox.relay(project.store, project.log, batched=False, wait=False) == 0

    queue(project, "bids", [{"n": 1}])
    assert relay_while(project, try_to_overtake) == 1
    assert outbox.relay(project.store, project.log, batched=False, wait=False) == 1


def test_the_stream_does_not_read_our_own_signals_back(project):
    def look():
        backlog = find_backlog(project)
        assert backlog.behind(SIGNALS) == 24
        assert not list(context_deliveries(project, backlog, [SIGNALS]))

    queue(project, "signals", own_signals(24))
    relay_while(project, look)
    assert find_backlog(project).is_empty
    assert stream(project).messages == 0


def test_a_users_signal_before_our_own_is_not_stepped_over(project):
    send(project, "signals", hourly("other", [10], field="price_per_mwh"))
    queue(project, "signals", own_signals(3))
    outbox.relay(project.store, project.log, batched=False)
    assert stream(project).messages == 4
