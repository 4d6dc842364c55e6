from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pytest

from flexcast.infra.project import Project
from flexcast.infra.settings.toml import SETTINGS_FILE, for_a_new_project, parse_settings
from flexcast.models.errors import InvalidInputError
from flexcast.models.trading.timetable import occasions
from tests.projects import hourly, median_kwh, send, stored_forecasts, stream

SITES = {
    "PT": "Europe/Lisbon",
    "FI": "Europe/Helsinki",
    "GB": "Europe/London",
    "CH": "Europe/Zurich",
}
WINTER_GATES_UTC = {"PT": time(11), "FI": time(11), "GB": time(9, 50), "CH": time(10)}


def table_of(zone, **more):
    return {"zone": zone, "timezone": SITES[zone], "country": zone, "period": 60} | more


def new_settings(zone, **more):
    return parse_settings(for_a_new_project(table_of(zone, **more)), "the test")


def bid_on(settings, eve):
    begin = datetime.combine(eve, time(0), UTC)
    bids = [duty for duty in settings.timetable if duty.name == "bid"]
    (turn,) = occasions(bids, settings.calendar, begin, begin + timedelta(1))
    return turn


@pytest.mark.parametrize("zone", SITES)
@pytest.mark.parametrize("is_new", [True, False])
@pytest.mark.parametrize(
    ("eve", "summer"),
    [
        (date(2026, 3, 28), 0),
        (date(2026, 3, 29), 1),
        (date(2026, 10, 24), 1),
        (date(2026, 10, 25), 0),
    ],
)
def test_the_bid_is_due_between_the_forecasts_and_the_zones_gate(zone, is_new, eve, summer):
    settings = new_settings(zone) if is_new else parse_settings(table_of(zone), "the test")
    gate = datetime.combine(eve, WINTER_GATES_UTC[zone], UTC) - timedelta(hours=summer)
    turn, calendar = bid_on(settings, eve), settings.calendar
    assert (turn.day, turn.deadline, calendar.gate(turn.day)) == (eve + timedelta(1), gate, gate)
    assert calendar.start_of(calendar.issue_period(turn.day)) < turn.due
    assert turn.due <= gate - timedelta(minutes=25)


@pytest.mark.parametrize("zone", SITES)
def test_a_new_projects_day_begins_at_midnight_in_central_europe(zone):
    calendar = new_settings(zone).calendar
    periods = calendar.periods_of(date(2026, 3, 29))
    assert calendar.start_of(periods.start) == datetime(2026, 3, 28, 23, tzinfo=UTC)
    assert len(periods) == 23


def test_a_project_without_a_day_timezone_keeps_its_days_and_forecast_time():
    calendar, day = parse_settings(table_of("FI"), "the test").calendar, date(2026, 1, 20)
    assert calendar.start_of(calendar.periods_of(day).start) == calendar.moment(day, time(0))
    assert calendar.start_of(calendar.issue_period(day)) == datetime(2026, 1, 19, 8, tzinfo=UTC)


def test_a_store_refuses_other_days_than_its_own(new_project):
    path = new_project(**table_of("FI")).directory / SETTINGS_FILE
    path.write_text(path.read_text().replace("Europe/Brussels", "Europe/Helsinki"))
    with Project.open(path.parent) as project, pytest.raises(InvalidInputError, match="day_timez"):
        _ = project.store


def test_a_british_bid_may_be_set_for_half_past_nine_but_not_for_eleven():
    early = new_settings("GB", operations={"bid_time": "09:30"})
    assert bid_on(early, date(2026, 1, 19)).due.time() == time(9, 30)
    with pytest.raises(InvalidInputError, match="before the gate closes at 09:50"):
        new_settings("GB", operations={"bid_time": "11:00"})


def test_a_stored_bid_time_after_the_gate_still_opens_and_gives_way():
    settings = parse_settings(table_of("GB", operations={"bid_time": "11:00"}), "the test")
    assert bid_on(settings, date(2026, 1, 19)).due.time() == time(9, 25)


def test_the_settings_override_the_gate_and_its_clock():
    market = {"timezone": "Europe/Helsinki", "gate_time": "09:00", "forecast_time": "08:00"}
    turn = bid_on(new_settings("FI", market=market), date(2026, 1, 19))
    assert (turn.due.time(), turn.deadline.time()) == (time(6, 30), time(7))


@pytest.mark.parametrize("zone", ["PT", "FI"])
def test_habits_and_holidays_follow_the_site(zone, new_project):
    project, may_day = new_project(**table_of(zone)), date(2024, 5, 1)
    calendar = project.calendar
    periods = range(calendar.periods_of(date(2024, 4, 2)).start, calendar.periods_of(may_day).stop)
    walls = [
        calendar.start_of(p).astimezone(calendar.moment(may_day, time()).tzinfo) for p in periods
    ]
    kwh = [
        10 + 50 * (w.hour == 8 and w.weekday() < 5 and not calendar.is_holiday(w.date()))
        for w in walls
    ]
    kwh += np.random.default_rng(0).normal(0, 0.1, len(kwh))
    send(project, "assets", [{"asset_id": "shop", "max_kw": 100}])
    send(project, "readings", hourly("shop", kwh, calendar.start_of(periods.start)))
    stream(project)

    issued = stored_forecasts(project)
    working = median_kwh(issued["shop", date(2024, 4, 30)])
    assert np.flatnonzero(working > 35).tolist() == [{"PT": 9, "FI": 7}[zone]]
    assert median_kwh(issued["shop", may_day]).max() < 25
