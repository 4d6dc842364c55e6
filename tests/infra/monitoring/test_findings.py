import socket
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.infra.project import Project
from flexcast.infra.settings.topics import TopicOptions
from flexcast.infra.store import alerts, bids, dead_letters, pauses, settlements, signal_runs
from tests.projects import HOUR, MONDAY, hourly, office, send, stream

FRIDAY = MONDAY + timedelta(days=4)
"""Where four days of readings end: 02:00 on 5 April in Copenhagen."""
YEARS_LATER = MONDAY + timedelta(days=900)


def fed(project, readings, **registration):
    send(project, "assets", [{"asset_id": name, "max_kw": 40, **registration} for name in readings])
    for name, kwh in readings.items():
        send(project, "readings", hourly(name, kwh))
    stream(project)
    return project


def problems(project, now):
    found = findings(check_health(project, now), project.settings)
    return {finding.check: finding.message for finding in found if finding.needs_person}


def notices(project, now):
    found = findings(check_health(project, now), project.settings)
    return {finding.check: finding.message for finding in found if not finding.needs_person}


def trade(project, day, made_at=MONDAY, state="submitted"):
    seconds = int(made_at.timestamp())
    with project.store.write() as connection:
        bid = bids.Bid(day, 1, seconds, state, "refused", 1.5, None, None, "{}", "{}", b"")
        bids.add(connection, bid, [])
        signal_runs.add(connection, signal_runs.SignalRun(day, 1, seconds, "plan", 1))


def test_each_faulty_meter_is_named_under_its_fault(new_project):
    days = office(4)
    readings = {
        "sound": days,
        "late": days[:-20],
        "gone": days[:-30],
        "frozen": np.r_[days[:48], np.full(48, 17.0)],
        "watts": np.r_[days[:-5], 20_000, days[-4:]],
    }
    project = fed(new_project(), readings)
    assert check_health(project, YEARS_LATER).stored.meters == {
        "sound": "reporting",
        "late": "reporting",
        "gone": "silent",
        "frozen": "stuck",
        "watts": "over_max_kw",
    }
    found = problems(project, YEARS_LATER)
    assert set(found) == {"silent", "stuck", "over_max_kw"}
    assert "1 meter silent for over 24 h: gone." in found["silent"]
    patient = replace(project.settings.monitoring, silent_after_hours=36)
    project.settings = replace(project.settings, monitoring=patient)
    assert "silent" not in problems(project, YEARS_LATER)


def test_an_asset_that_has_left_or_only_just_joined_needs_nobody(new_project):
    project = fed(new_project(), {"left": office(1)}, active_until="2024-04-02T00:00:00Z")
    fed(project, {"stays": office(4), "joins": []})
    assert not problems(project, FRIDAY)
    assert "joins" in notices(project, FRIDAY)["no_readings"]


def test_one_clock_far_ahead_does_not_silence_a_fleet(new_project):
    project = fed(new_project(), {f"m{n}": office(1) for n in range(11)})
    send(project, "readings", hourly("m0", [1, 2], MONDAY + timedelta(days=90)))
    stream(project)
    assert not problems(project, YEARS_LATER)


def test_a_fleet_that_trades_is_judged_by_the_clock_and_a_replay_is_not(new_project):
    project, sunday = fed(new_project(), {"a": office(4)}), FRIDAY + timedelta(days=2)
    trade(project, date(2024, 4, 4), made_at=sunday)
    assert not problems(project, sunday)
    assert "history" in notices(project, sunday)
    trade(project, date(2024, 4, 7))
    assert set(problems(project, sunday)) == {"silent"}


@pytest.mark.parametrize(
    ("utc_hours", "expected", "hours_to_gate"),
    [(9, set(), 1), (9.75, {"bid"}, 0.25), (11, {"bid"}, 23), (17, {"bid", "signals"}, 17)],
)
def test_deadlines_are_those_of_local_time(new_project, utc_hours, expected, hours_to_gate):
    project, now = new_project(), FRIDAY + utc_hours * HOUR
    trade(project, date(2024, 4, 5))
    assert set(problems(project, now)) == expected
    assert check_health(project, now).stored.trading.gate_closure - now == hours_to_gate * HOUR


def test_the_gate_is_an_hour_nearer_across_the_spring_clock_change(new_project):
    now = datetime(2024, 3, 30, 11, tzinfo=UTC)
    assert check_health(new_project(), now).stored.trading.gate_closure - now == 23 * HOUR


def test_a_failed_bid_and_an_alert_need_a_person_and_a_pause_does_not(new_project):
    project = new_project()
    trade(project, date(2024, 4, 6), state="failed")
    with project.store.write() as connection:
        alert = alerts.Alert("refit-failed", date(2024, 4, 5), int(FRIDAY.timestamp()), "no disk")
        alerts.save(connection, alert)
        pauses.add(connection, pauses.Pause(pauses.WHOLE_FLEET, 0, ""))
    assert problems(project, FRIDAY) == {
        "alert": "refit-failed for 2024-04-05: no disk",
        "bid": "The bid for 2024-04-06 was not submitted: refused",
    }
    assert "whole fleet is paused" in notices(project, FRIDAY)["pause"]


def test_weather_that_is_missing_or_stale_is_told(new_project):
    def send_weather(days):
        times = (MONDAY + hour * HOUR for hour in range(24 * days))
        send(project, "weather", [{"time": t.isoformat(), "temperature_c": 5} for t in times])
        stream(project)

    project = fed(new_project(), {"a": office(4)})
    assert "missing" in notices(project, FRIDAY)["weather"]
    send_weather(days=2)
    assert "stale" in notices(project, FRIDAY)["weather"]
    trade(project, date(2024, 4, 5))
    assert "stale" in problems(project, FRIDAY)["weather"]
    send_weather(days=6)
    assert "weather" not in problems(project, FRIDAY) | notices(project, FRIDAY)


def test_forecast_error_is_that_of_the_last_whole_day(new_project):
    kwh = 20 + np.tile([-0.01, 0.01], 11 * 12)
    kwh[-26:-2] += 5  # The local day of 11 April, which nothing foretold.
    forecasting = check_health(fed(new_project(), {"a": kwh}), YEARS_LATER).stored.forecasting
    assert forecasting.scored_day == date(2024, 4, 11)
    assert forecasting.error == pytest.approx(5 / 25, abs=0.01)


def test_waiting_messages_need_a_person_only_once_they_are_old(new_project):
    project, now = new_project(), datetime.now(UTC)
    send(project, "readings", hourly("a", [1, 2, 3]))
    assert "3 messages waiting in readings" in notices(project, now)["lag"]
    assert "lag" in problems(project, now + HOUR)


def test_dead_letters_need_a_person_until_they_are_resolved(new_project):
    project = new_project()
    project.log.publish("readings", [(b"a", b"{"), (b"a", b"["), (None, b"{}")])
    stream(project)
    assert "3 dead letters" in problems(project, FRIDAY)["dead_letters"]
    with project.store.write() as connection:
        dead_letters.resolve(connection, list(dead_letters.unresolved(connection)))
    assert not problems(project, FRIDAY)
    assert check_health(project, FRIDAY).stored.dead_letters.total["no_key"] == 1


def test_a_broker_or_a_database_that_is_down_is_a_finding(new_project):
    project = new_project()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        broken = {
            "topics": replace(project.settings, topics=TopicOptions(kafka=address)),
            "store": replace(project.settings, database=f"postgresql://me:secret@{address}/db"),
        }
        for part, settings in broken.items():
            with Project(project.directory, settings) as cut_off:
                found = problems(cut_off, FRIDAY)
            assert set(found) == {part}
            assert address in found[part]
            assert "secret" not in found[part]


@pytest.mark.parametrize(
    ("bought_kwh", "words"),
    [
        ([91, 88, 90, 92, 89, 90], "10.0% less was bought than used"),
        ([106, 104, 105, 105, 104, 106], "5.0% more was bought than used"),
        ([98, 98, 98, 98, 98, 98], None),
        ([100, 101, 20, 99, 100, 100], None),
        ([90, 90, 90, None, None, None], None),
    ],
    ids=["short", "long", "small", "one bad day", "too few days"],
)
def test_a_lasting_bias_between_bought_and_used_needs_a_person(new_project, bought_kwh, words):
    project = fed(new_project(), {"hall": office(7)})
    with project.store.write() as connection:
        for number, kwh in enumerate(bought_kwh):
            day = MONDAY.date() + timedelta(number)
            settled = settlements.Settlement(day, 1, 0, kwh, 100.0, 5.0, 0.0, 0.1, 0.0, 0.0)
            settlements.add(connection, settled, [])

    message = problems(project, YEARS_LATER).get("bias")

    assert message.startswith(words) if words else message is None
