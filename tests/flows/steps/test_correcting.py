from datetime import timedelta

import numpy as np

from flexcast.actions.predict import expected_kwh
from flexcast.flows.steps.correcting import correct_prices
from flexcast.flows.steps.forecasting import forecast_fleet
from tests.projects import send, stream
from tests.trading import CALENDAR, DAY, MAX_KW, PERIODS, during, revisions, rows, sent, trade

DEAR = {"intraday": {"imbalance_fee_per_mwh": 150}}
"""The morning is so cheap that moving use out of it pays only if imbalance is dear."""


def drifting(project, extra_kwh, hours=9):
    """Trade, and meter a morning on which the office uses more than was expected."""
    trade(project)
    planned = np.array([sent(project, name) for name in MAX_KW])
    used_kwh = expected_kwh(forecast_fleet(project, DAY), planned)
    used_kwh[0] += extra_kwh
    for name, kwh in zip(MAX_KW, used_kwh, strict=True):
        send(
            project, "readings", rows(CALENDAR, PERIODS[:hours], "kwh", kwh[:hours], asset_id=name)
        )
    stream(project)
    return planned


def test_using_too_much_raises_the_next_prices_and_leaves_those_that_have_begun(new_fleet):
    over, under = new_fleet(**DEAR), new_fleet(**DEAR)
    planned = drifting(over, 300)
    drifting(under, -300)
    for project in (over, under):
        assert correct_prices(project, during(9, 2)).revision == 2
        assert (sent(project, "pump")[:10] == planned[1, :10]).all()
    assert (sent(over, "pump")[10:13] > sent(under, "pump")[10:13]).all()
    assert min(m["start"] for m in revisions(over) if m["revision"] == 2) == "2024-04-24T08:00:00Z"


def test_a_second_stream_process_does_not_correct_the_same_hour_again(new_fleet):
    fleet = new_fleet(**DEAR)
    drifting(fleet, 300)
    assert correct_prices(fleet, during(9, 2))
    assert correct_prices(fleet, during(9, 40)) is None


def test_readings_from_after_now_change_nothing(new_fleet):
    morning, whole_day = new_fleet(**DEAR), new_fleet(**DEAR)
    drifting(morning, 300)
    drifting(whole_day, 300, hours=24)
    for project in (morning, whole_day):
        correct_prices(project, during(9, 2))
    assert revisions(morning) == revisions(whole_day)


def test_nothing_is_revised_when_firm_or_unmetered_or_replayed_later(new_fleet):
    firm, unmetered, replayed = new_fleet(signals={"correction": "off"}), new_fleet(), new_fleet()
    drifting(firm, 300)
    trade(unmetered)
    drifting(replayed, 300)
    for project, days in ((firm, 0), (unmetered, 0), (replayed, 1)):
        assert correct_prices(project, during(9, 2) + timedelta(days)) is None
        assert len(revisions(project)) == 72


def test_a_correction_keeps_a_feeder_limit_beside_other_customers_load(new_fleet):
    project = new_fleet(grid={"limits_kw": {"north": 1750.0}})
    starts = [row["start"] for row in rows(CALENDAR, PERIODS, "kwh", 0)]
    send(project, "assets", [{"asset_id": "pump", "max_kw": 2000, "group": "north"}])
    send(project, "grid", [{"time": at, "group": "north", "feeder_load_kw": 600} for at in starts])
    stream(project)
    drifting(project, -400)
    assert correct_prices(project, during(9, 2))
    revised = np.array([sent(project, name) for name in MAX_KW])
    assert expected_kwh(forecast_fleet(project, DAY), revised)[1, 10:].max() <= 1150
