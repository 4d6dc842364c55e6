"""The graph gives the same results whatever a runner does within Beam's model."""

import random
from collections import Counter

import apache_beam as beam
import pytest
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from flexcast.infra.store import lessons, offsets, states
from flexcast.pipelines.flink.project_address import ProjectAddress
from flexcast.pipelines.source import context_deliveries, find_backlog
from flexcast.pipelines.stream.context import StoreContext
from flexcast.pipelines.stream.elements import WHOLE_FLEET, Delivery
from flexcast.pipelines.stream.graph import ProcessMessages
from flexcast.pipelines.stream.learn import LearnDaily
from flexcast.pipelines.stream.meter import MeterShard
from flexcast.pipelines.stream.split import SplitByShard
from tests.pipelines.test_stream import results, streamed, week_of_everything
from tests.pipelines.unruly_runner import Given, UnrulyRunner
from tests.projects import (
    MONDAY,
    hourly,
    office,
    send,
    stored_forecasts,
    stored_intervals,
    stream,
)

READINGS = ("readings", 0)


def fleet_with_corrections(assets=12):
    """The week, with more assets. Each corrects a reading twice, so order matters to each."""
    messages = week_of_everything()
    chance, readings = random.Random(0), messages["readings"]
    names = [f"site-{number}" for number in range(assets)]
    for number, name in enumerate(names):
        own = hourly(name, office(2, seed=number))
        for kwh, place in ((1.0, 20), (2.0, 40)):
            own.insert(place, own[12] | {"kwh": kwh})
        places = sorted(chance.choices(range(len(readings)), k=len(own)))
        for place, reading in reversed(list(zip(places, own, strict=True))):
            readings.insert(place, reading)
    readings[100:100] = [{"asset_id": "pump", "kwh": "unusable"}] * 2
    registered = [*messages["assets"], *({"asset_id": name, "max_kw": 100} for name in names[1:])]
    return messages | {"assets": registered}


def sent(project, messages):
    for topic, batch in messages.items():
        send(project, topic, batch)
    return project


def published(project):
    """With repeats, which only a crash while publishing may cause."""
    stream(project)
    topics = ("forecasts", "models", "dead-letters")
    return Counter(v for topic in topics for v in project.log.read(topic, 0, 0, 10**6).values)


def deliveries_of(project, *spans):
    after = find_backlog(project).needed_ends
    return [
        Delivery(project.log.read(*READINGS, span.start, len(span)), span.start, 2 * 10**9, after)
        for span in spans
    ]


def opened(step):
    step.setup()
    return step


def store_context(project, *topics):
    backlog, step = find_backlog(project), opened(StoreContext(Given(project)))
    for delivery in context_deliveries(project, backlog, [(topic, 0) for topic in topics]):
        step.process(delivery)


def meter(project, *spans):
    split = opened(SplitByShard(Given(project), shards=1))
    slices = [part for each in deliveries_of(project, *spans) for part in split.process(each)]
    return opened(MeterShard(Given(project), endless=True)).take_turn(WHOLE_FLEET, slices)


def learn(project, dues):
    return opened(LearnDaily(Given(project), endless=True)).take_turn(WHOLE_FLEET, list(dues))


@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(2, 12), marks=pytest.mark.long)], ids=["few", "many"]
)
def test_bundles_repeats_reordering_and_restores_change_nothing(new_project, seeds):
    messages, seen = fleet_with_corrections(), Counter()
    orderly = streamed(new_project(), messages)
    for seed in seeds:
        project = sent(new_project(stream={"batch_size": 90}), messages)
        # One job is abandoned half way, and the next cuts the fleet differently.
        first, second = random.Random(seed).sample([3, 8, 13, 32], 2)
        abandoned = UnrulyRunner(project, first, seed).begin(moves=200)
        assert not find_backlog(project).is_empty
        runner = UnrulyRunner(project, second, seed).run()
        assert find_backlog(project).is_empty
        abandoned.drain()
        runner.drain()
        assert results(project) == results(orderly), f"seed {seed}"
        assert published(project) == published(orderly), f"seed {seed}"
        seen += abandoned.seen + runner.seen
    assert all(
        seen[liberty] for liberty in ("repeats", "out of order", "restores", "models behind")
    )


def test_the_pipeline_gives_the_same_on_many_shards_and_workers(new_project):
    messages = fleet_with_corrections()
    project, count = sent(new_project(), messages), len(messages["readings"])
    store_context(project, "assets", "signals", "weather")
    spans = [range(begin, min(begin + 130, count)) for begin in range(0, count, 100)]
    work = random.Random(1).sample(2 * deliveries_of(project, *spans), 2 * len(spans))
    options = PipelineOptions(direct_num_workers=2, direct_running_mode="multi_threading")
    with beam.Pipeline(FnApiRunner(), options) as pipeline:
        _ = pipeline | beam.Create(work) | ProcessMessages(ProjectAddress.of(project), 16, False)
    assert results(project) == results(streamed(new_project(), messages))


def test_a_partition_is_not_committed_until_its_last_shard_is(new_project):
    project = new_project()
    send(project, "readings", [hourly(f"site-{number}", [1])[0] for number in range(600)])
    (delivery,) = deliveries_of(project, range(600))
    *others, last = opened(SplitByShard(Given(project), shards=10)).process(delivery)
    step = opened(MeterShard(Given(project), endless=True))
    for part in others:
        step.take_turn(part.shard, [part])
    assert len(stored_intervals(project)) == 600 - len(last.asset_ids) < 600
    assert find_backlog(project).committed[READINGS] == 0
    stream(project)
    with project.store.read() as connection:
        assert [state.version for state in states.load(connection).values()] == [1] * 600
        assert offsets.load(connection)[READINGS] == 600


def test_a_batch_delivered_again_does_not_undo_a_correction(new_project):
    project = sent(new_project(), {"readings": hourly("pump", [1]) + hourly("pump", [2])})
    for offset in (0, 1, 0):
        meter(project, range(offset, offset + 1))
    assert stored_intervals(project) == {("pump", MONDAY): (2, "measured")}


def test_readings_wait_for_assets_and_signals_and_only_forecasts_wait_for_weather(new_project):
    messages = week_of_everything()
    prices = [
        {"zone": row.pop("asset_id"), **row} for row in hourly("DK1", [50], field="price_per_mwh")
    ]
    project, span = (
        sent(new_project(), messages | {"prices": prices}),
        range(len(messages["readings"])),
    )
    store_context(project, "assets")
    assert meter(project, span).left
    assert not stored_intervals(project)

    store_context(project, "signals")
    dues = meter(project, span).outputs
    expected = results(streamed(new_project(), messages))
    assert stored_intervals(project) == expected[0]
    assert learn(project, dues).left
    assert not stored_forecasts(project)

    store_context(project, "weather")
    assert not learn(project, dues).left
    assert results(project) == expected
    assert find_backlog(project).behind(("prices", 0)) == 1


def test_a_daily_stage_that_lags_sees_each_morning_as_it_was(new_project):
    messages = week_of_everything()
    project, count = sent(new_project(), messages), len(messages["readings"])
    store_context(project, "assets", "signals", "weather")
    spans = [range(begin, min(begin + 45, count)) for begin in range(0, count, 45)]
    for due in [due for span in spans for due in meter(project, span).outputs]:
        learn(project, [due])
    assert results(project) == results(streamed(new_project(), messages))
    with project.store.read() as connection:
        assert not lessons.any_waiting(connection)


def test_a_daily_step_that_another_has_taken_meanwhile_is_not_stored(new_project, monkeypatch):
    messages = week_of_everything()
    project = sent(new_project(), messages)
    store_context(project, "assets", "signals", "weather")
    dues, write = meter(project, range(100)).outputs, project.store.write

    def overtaken():
        monkeypatch.undo()
        stream(project)
        return write()

    monkeypatch.setattr(project.store, "write", overtaken)
    learn(project, dues)
    assert results(project) == results(streamed(new_project(), messages))
