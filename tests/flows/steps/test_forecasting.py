from datetime import date

import numpy as np
import pytest

from flexcast.flows.steps.forecasting import issue_outlooks, outlooks_for
from tests.projects import hourly, office, send, stored_forecasts, stream

READINGS = hourly("pump", office(20))


def project_with(new_project, *runs):
    project = new_project()
    send(project, "assets", [{"asset_id": name, "max_kw": 100} for name in ("pump", "unmetered")])
    for readings in runs:
        send(project, "readings", readings)
        stream(project)
    return project


def test_a_late_meters_forecast_is_issued_on_demand_and_then_stands(new_project):
    project, day = project_with(new_project, READINGS[: 24 * 14]), date(2024, 4, 17)
    issued = issue_outlooks(project, day)
    assert list(issued) == ["pump"]
    assert issued["pump"].p50_kwh.mean() == pytest.approx(20, abs=1)
    send(project, "readings", READINGS[24 * 14 :])
    assert stream(project).forecasts == 5
    assert issue_outlooks(project, day)["pump"].to_bytes() == issued["pump"].to_bytes()


def test_asking_for_outlooks_stores_nothing(new_project):
    project = project_with(new_project, READINGS)
    before = stored_forecasts(project)
    assert "pump" in outlooks_for(project, date(2024, 4, 25))
    assert stored_forecasts(project) == before


def test_a_day_filled_in_afterwards_is_forecast_without_what_followed_it(new_project):
    following = [message | {"kwh": 4 * message["kwh"]} for message in READINGS[24 * 10 :]]
    day = date(2024, 4, 9)
    backfilled = outlooks_for(project_with(new_project, following, READINGS[: 24 * 10]), day)
    in_order = outlooks_for(project_with(new_project, READINGS), day)
    np.testing.assert_allclose(backfilled["pump"].p50_kwh, in_order["pump"].p50_kwh, rtol=1e-3)


def test_a_meter_silent_for_longer_than_the_history_has_no_outlook(new_project):
    assert outlooks_for(project_with(new_project, READINGS), date(2024, 7, 1)) == {}
