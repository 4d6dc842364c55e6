from flexcast.flows import upkeep
from flexcast.flows.upkeep import Upkeep
from flexcast.infra.store import signal_runs
from tests.trading import DAY, alert_kinds, during


def causes_after(project, moments, fallback=True):
    rounds = Upkeep(project, iter(moments).__next__, fallback)
    for _ in moments[1:]:
        rounds()
    with project.store.read() as connection:
        return [run.cause for run in signal_runs.of_day(connection, DAY)]


def test_prices_are_corrected_at_the_start_and_two_minutes_after_each_hour(fleet, monkeypatch):
    corrected_at = []
    monkeypatch.setattr(upkeep, "correct_prices", lambda _, now: corrected_at.append(now))
    moments = [during(8, 50), during(9, 1), during(9, 2), during(9, 40), during(10, 5)]
    causes_after(fleet, [during(8, 50), *moments], fallback=False)
    assert corrected_at == [during(8, 50), during(9, 2), during(10, 5)]


def test_of_two_processes_only_one_does_an_hour_s_work(fleet, monkeypatch):
    corrected_at = []
    monkeypatch.setattr(upkeep, "correct_prices", lambda _, now: corrected_at.append(now))
    for minute in (2, 3):
        causes_after(fleet, [during(9, minute)] * 2, fallback=False)
    assert corrected_at == [during(9, 2)]


def test_the_fallback_gives_a_missed_signal_run_time_to_catch_up(fleet):
    assert causes_after(fleet, [during(9, 10), during(9, 11)]) == []
    assert causes_after(fleet, [during(9, 10), during(9, 12)], fallback=False) == []
    assert causes_after(fleet, [during(9, 10), during(9, 12)]) == ["fallback"]


def test_a_fault_in_the_correction_raises_an_alert_and_spares_the_stream(fleet, monkeypatch):
    monkeypatch.setattr(upkeep, "correct_prices", lambda *_: 1 / 0)
    causes_after(fleet, [during(8, 50), during(9, 5)], fallback=False)
    assert alert_kinds(fleet) == ["correction-failed"]
