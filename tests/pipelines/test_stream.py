"""The stream as a whole: messages in, intervals, models and forecasts out."""

import json
import threading
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexcast.infra.loading.asset_models import load_models
from flexcast.infra.loading.histories import load_histories
from flexcast.infra.store import assets, dead_letters, states
from flexcast.models.errors import InvalidInputError, UnavailableError
from flexcast.models.learning import learner
from flexcast.pipelines.local import run_stream
from tests.projects import (
    HOUR,
    MONDAY,
    hourly,
    median_kwh,
    office,
    send,
    stored_forecasts,
    stored_intervals,
    stream,
)

ASSETS = [{"asset_id": "pump", "max_kw": 100}, {"asset_id": "store", "max_kw": 100}]


def results(project):
    with project.store.read() as connection:
        live = {name: state.live for name, state in states.load(connection).items()}
        learned = states.load_learned(connection, list(live))
    return stored_intervals(project), stored_forecasts(project), live, learned


def week_of_everything():
    rng = np.random.default_rng(1)
    signal = rng.uniform(20, 140, 24 * 8)
    pump = hourly("pump", office(6) - 0.1 * (signal[: 24 * 6] - 80))
    store = hourly("store", office(6, seed=2))
    readings = [message for pair in zip(pump, store, strict=True) for message in pair]
    readings.insert(200, pump[30] | {"kwh": 2.0})
    readings[260:260] = [message | {"kwh": 70.0} for message in store[:24]]
    readings.insert(90, readings.pop(60))
    weather = [
        {"time": (MONDAY + n * HOUR).isoformat(), "temperature_c": float(rng.normal(8, 3))}
        for n in range(24 * 8)
    ]
    signals = hourly("pump", signal, field="price_per_mwh")
    return {"assets": ASSETS, "readings": readings, "weather": weather, "signals": signals}


def streamed(project, messages):
    for topic, batch in messages.items():
        send(project, topic, batch)
    stream(project)
    return project


def test_results_depend_neither_on_batch_size_nor_on_which_kind_was_sent_first(new_project):
    messages = week_of_everything()
    expected = results(streamed(new_project(), messages))
    assert len(expected[1]) == 12

    @given(st.permutations(list(messages)), st.integers(1, 300))
    @settings(max_examples=8)
    def check(order, batch_size):
        project = new_project(stream={"batch_size": batch_size})
        assert results(streamed(project, {topic: messages[topic] for topic in order})) == expected

    check()


def test_a_stream_that_stops_at_ten_each_day_gives_what_a_replay_gives(new_project):
    messages = week_of_everything()
    readings = messages["readings"]
    live = streamed(new_project(), messages | {"readings": []})
    ends = [n + 1 for n, reading in enumerate(readings) if "T07:00" in reading["start"]]
    for begin, end in pairwise([0, *ends, len(readings)]):
        streamed(live, {"readings": readings[begin:end]})
    assert results(live) == results(streamed(new_project(), messages))


def test_one_asset_after_another_gives_what_interleaving_them_gives(new_project):
    messages = week_of_everything()
    by_asset = messages | {"readings": sorted(messages["readings"], key=lambda m: m["asset_id"])}
    assert results(streamed(new_project(), by_asset)) == results(streamed(new_project(), messages))


def test_kafka_and_postgresql_give_what_sqlite_gives(new_project, kafka, prefix, postgres):
    real = new_project(database=postgres, topics={"kafka": kafka, "prefix": prefix})
    messages = week_of_everything()
    assert results(streamed(real, messages)) == results(streamed(new_project(), messages))


def test_what_comes_after_ten_oclock_does_not_change_that_mornings_forecast(new_project):
    messages = week_of_everything()
    ten, midnight = "2024-04-04T08", "2024-04-04T22"
    changed = messages | {
        "readings": [m | {"kwh": 55} if m["start"] >= ten else m for m in messages["readings"]],
        "signals": [
            m | {"price_per_mwh": 0} if m["start"] >= midnight else m for m in messages["signals"]
        ],
    }
    before, after = (stored_forecasts(streamed(new_project(), m)) for m in (messages, changed))
    same = {day for (asset_id, day), row in before.items() if row == after[asset_id, day]}
    assert same == {date(2024, 4, n) for n in (2, 3, 4, 5)}


def test_a_correction_leaves_issued_forecasts_and_shapes_later_ones(new_project):
    true = hourly("pump", office(12))
    wrong = [m | {"kwh": 3 * m["kwh"]} if 96 <= n < 216 else m for n, m in enumerate(true)]
    project = streamed(new_project(), {"assets": ASSETS, "readings": wrong[:240]})
    issued = stored_forecasts(project)
    later = stored_forecasts(streamed(project, {"readings": true[96:]}))
    clean = stored_forecasts(streamed(new_project(), {"assets": ASSETS, "readings": true}))
    assert {key: later[key] for key in issued} == issued
    last = "pump", date(2024, 4, 13)
    assert median_kwh(later[last]) == pytest.approx(median_kwh(clean[last]), rel=0.01)


def test_readings_sent_before_their_asset_are_kept_and_learned_on_registration(new_project):
    readings = hourly("pump", office(5))
    late = streamed(new_project(), {"readings": readings})
    assert len(stored_intervals(late)) == 120
    streamed(late, {"assets": ASSETS})
    assert results(late) == results(
        streamed(new_project(), {"assets": ASSETS, "readings": readings})
    )


def test_a_stuck_meter_does_not_become_the_baseline(new_project):
    readings = hourly("pump", np.r_[office(21), np.full(24 * 6, 61.0)])
    project = streamed(new_project(), {"assets": ASSETS, "readings": readings})
    assert median_kwh(stored_forecasts(project)["pump", date(2024, 4, 28)]).mean() == pytest.approx(
        20, abs=1.5
    )


def test_a_wrong_rating_flags_readings_until_it_is_mended(new_project):
    tiny = [{"asset_id": "pump", "max_kw": 0.1}]
    project = streamed(new_project(), {"assets": tiny, "readings": hourly("pump", [31, 30])})
    assert stored_intervals(project)["pump", MONDAY] == (31, "over_max_kw")
    assert stored_intervals(streamed(project, {"assets": ASSETS}))["pump", MONDAY][1] == "measured"


def test_bad_messages_become_dead_letters_and_the_stream_goes_on(new_project):
    project = new_project()
    good = json.dumps(hourly("pump", [5])[0]).encode()
    project.log.publish(
        "readings", [(None, good), (b"pump", None), (b"pump", b"{\xff"), (b"pump", good)]
    )
    assert stream(project).dead_letters == 3
    assert stored_intervals(project) == {("pump", MONDAY): (5, "measured")}
    with project.store.read() as connection:
        causes = [letter.cause for letter in dead_letters.unresolved(connection)]
    assert causes == ["no_key", "no_value", "bad_json"]
    published = [json.loads(v) for v in project.log.read("dead-letters", 0, 0, 9).values]
    assert [letter["offset"] for letter in published] == [0, 1, 2]


@pytest.mark.parametrize(("batched", "messages"), [(False, 48), (True, 2)])
def test_forecasts_and_parameters_are_published(new_project, batched, messages):
    project = new_project(topics={"batched_output": batched})
    streamed(project, {"assets": ASSETS, "readings": hourly("pump", office(2))})
    baselines = [json.loads(value) for value in project.log.read("forecasts", 0, 0, 99).values]
    assert len(baselines) == messages
    assert baselines[0]["issued_at"] == "2024-04-01T08:00:00Z"
    assert baselines[0]["start"] == "2024-04-01T22:00:00Z"
    stored = np.concatenate([median_kwh(row) for row in stored_forecasts(project).values()])
    assert np.hstack([message["p50_kwh"] for message in baselines]) == pytest.approx(
        stored, abs=1e-5
    )
    assert project.log.read("models", 0, 0, 99).keys == [b"pump", b"pump"]


def test_a_refit_from_days_ago_is_taken_up_and_brought_up_to_date(new_project):
    readings = hourly("pump", office(8))
    project = streamed(new_project(), {"assets": ASSETS, "readings": readings[:-1]})
    calendar = project.calendar
    then = calendar.period_at(MONDAY + timedelta(days=5))
    with project.store.write() as connection:
        pump = assets.load(connection)["pump"]
        model = learner.relearn(load_histories(connection, calendar, [pump], then, 5)["pump"])
        states.offer_refits(connection, {"pump": (model.live.to_bytes(), model.learned.to_bytes())})
        assert load_models(connection, ["pump"])["pump"].live.until == then
    streamed(project, {"readings": readings[-1:]})
    with project.store.read() as connection:
        assert states.load_refits(connection, ["pump"]) == {}
        assert load_models(connection, ["pump"])["pump"].live.until == then + 72


def test_topics_that_end_before_the_stored_offsets_are_refused(new_project):
    project = streamed(new_project(), {"assets": ASSETS})
    project.close()
    (project.directory / "topics.sqlite").unlink()
    with pytest.raises(InvalidInputError, match=r"topic assets.*were replaced.*broker$"):
        stream(project)


def test_a_running_stream_waits_out_an_outage(new_project):
    project, stop, rounds = new_project(stream={"batch_size": 1}), threading.Event(), []
    readings = hourly("pump", [1, 2, 3])
    send(project, "readings", readings[:1])

    def fail_once():
        rounds.append(None)
        send(project, "readings", readings[len(rounds) :][:1])
        if len(rounds) == 1:
            raise UnavailableError("the broker is away")
        if len(rounds) == 3:
            stop.set()

    assert run_stream(project, until_idle=False, stop=stop, after_round=fail_once).messages == 3
    assert len(stored_intervals(project)) == 3
