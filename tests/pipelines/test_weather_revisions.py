"""A forecast uses the weather as it was known at 10:00, however far the stream lags."""

from datetime import date, time, timedelta

import numpy as np
import pytest

from flexcast.flows.steps.forecasting import outlooks_for
from tests.projects import HOUR, MONDAY, hourly, median_kwh, send, stored_forecasts, stream
from tests.trading import CALENDAR

DAY = date(2024, 4, 24)
TEN = CALENDAR.moment(DAY - timedelta(1), time(10))
OUTDOOR_C = np.repeat(np.random.default_rng(0).uniform(0, 10, 25), 24)
UNTIL_NOON = 22 * 24 + 10


def weather(values, first_hour=0, **fields):
    return [
        {"time": (MONDAY + (first_hour + n) * HOUR).isoformat(), "temperature_c": value, **fields}
        for n, value in enumerate(values.tolist())
    ]


def colder(**fields):
    return weather(OUTDOOR_C[22 * 24 :] - 10, 22 * 24, **fields)


def forecast_kwh(project, before=(), after=(), keeps_up=True, hours=UNTIL_NOON):
    """`before` and `after` are weather that is sent before the readings, and after them."""
    send(project, "assets", [{"asset_id": "hall", "max_kw": 200}])
    readings = hourly("hall", 55 - 2 * OUTDOOR_C[:hours])
    sent = [("weather", [*weather(OUTDOOR_C), *before]), ("readings", readings), ("weather", after)]
    for topic, messages in sent:
        send(project, topic, messages)
        if keeps_up:
            stream(project)
    stream(project)
    if issued := stored_forecasts(project).get(("hall", DAY)):
        return median_kwh(issued).sum()
    return outlooks_for(project, DAY)["hall"].p50_kwh.sum()


@pytest.mark.parametrize("keeps_up", [True, False])
@pytest.mark.parametrize("fields", [{}, {"issued_at": (TEN + HOUR).isoformat()}])
def test_a_later_revision_does_not_reach_back(new_project, keeps_up, fields):
    plain = forecast_kwh(new_project())
    assert forecast_kwh(new_project(), after=colder(**fields), keeps_up=keeps_up) == plain


@pytest.mark.parametrize("hours", [UNTIL_NOON, UNTIL_NOON - 30], ids=["on time", "late meter"])
def test_a_weather_forecast_counts_only_if_it_was_issued_by_ten(new_project, hours):
    plain = forecast_kwh(new_project(), hours=hours)
    early, late = (colder(issued_at=(TEN + n * timedelta(minutes=1)).isoformat()) for n in (-1, 1))
    in_time = [forecast_kwh(new_project(), early, (), up, hours) for up in (True, False)]
    assert in_time[0] == in_time[1] > plain + 200
    assert forecast_kwh(new_project(), late, hours=hours) == plain
