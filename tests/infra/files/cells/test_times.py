import pytest

from flexcast.infra.files.read_options import DateOrder


def weather(*times, column="time", title=""):
    return f"{title}{column};temperature_c\n" + "".join(f"{time};5\n" for time in times)


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-05-16T12:30:00Z",
        "2024-05-16t12:30:00.000z",
        "2024-05-16 14:30",
        "2024-05-16T18:00:00+05:30",
        "2024-05-16 08:30:00-0400",
        "2024-05-16 14:30:00+02",
        "2024-05-16 12:30 UTC",
        "2024-05-16 14:30 (CEST)",
        "2024-05-16 14:29:59.9996",
        "2024/5/16 14:30",
        "torstai 16.5.2024 klo 14.30",
        "16/mai/2024 14:30 Uhr",
        "16.05.2024 14.30",
        "16-05-24 14:30",
        "16/05/2024, 14:30:00",
        "5/16/2024 2:30 PM",
        "16 May 2024 14:30",
        "16-maj-2024 14:30",
        "May 16, 2024 2:30 pm",
        "Thu, 16 May 2024 12:30:00 GMT",
        "20240516T123000Z",
        "202405161430",
        "1715862600",
        "1715862600000",
        "45428.6041666667",
    ],
)
def test_every_spelling_gives_the_same_instant(files, spelling):
    assert files.rows("weather", weather(spelling)) == [("2024-05-16 12:30", 5)]


def test_midnight_may_be_written_in_three_ways(files):
    text = weather("2024-01-15 24:00", "1/17/2024 12:00 AM", "2024-01-18")
    assert list(files.by_time("weather", text)) == [f"2024-01-{d} 23:00" for d in (15, 16, 17)]


def test_dates_that_read_both_ways_need_the_flag(files):
    text = weather("03/04/2024 12:00", "03/05/2024 12:00")
    assert "--date-order" in files.refusal("weather", text)
    assert files.rows("weather", text, date_order=DateOrder.DAY_FIRST)[0][0] == "2024-04-03 10:00"
    assert files.rows("weather", text, date_order=DateOrder.MONTH_FIRST)[0][0] == "2024-03-04 11:00"


def test_one_date_far_down_settles_the_order_for_all(files, monkeypatch):
    monkeypatch.setattr("flexcast.infra.files.table.BLOCK_CHARACTERS", 1)
    text = weather("03/04/2024 12:00", "03/13/2024 12:00")
    assert files.rows("weather", text)[0][0] == "2024-03-04 11:00"


def test_two_date_orders_in_one_file_are_refused(files):
    assert "line 3" in files.refusal("weather", weather("13/04/2024 12:00", "04/14/2024 12:00"))


@pytest.mark.parametrize(
    "time",
    ["yesterday", "2024-02-30 10:00", "2024-05-16 25:00", "1970-01-01T00:00Z", "2024-05-16 8", ""],
)
def test_what_is_no_usable_time_is_refused_with_its_line(files, time):
    assert "line 3" in files.refusal("weather", weather("2024-05-16 10:00", time))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (weather("2024-05-16 12:00", column="Time (UTC)"), {}),
        (weather("2024-05-16 13:00", column="time (UTC+1)"), {}),
        (weather("2024-05-16 13:00", title="Time zone;Europe/London\n"), {}),
        (weather("2024-05-16 15:00"), {"timezone": "Europe/Helsinki"}),
        (weather("2024-05-16 12:00", title="All times are in UTC\n"), {}),
        (weather("2024-05-16 13:00", column="time (Europe/London)"), {}),
        (weather("2024-05-16 12:00;UTC", column="time;timezone"), {}),
        (weather("2024-05-16 13:00"), {"timezone": "+01:00"}),
    ],
)
def test_the_zone_comes_from_the_file_and_else_from_the_options(files, text, options):
    assert files.rows("weather", text, **options) == [("2024-05-16 12:00", 5)]


@pytest.mark.parametrize(("zone", "cause"), [(None, "--timezone"), ("../x", "not a time zone")])
def test_local_times_need_a_real_zone(files, zone, cause):
    assert cause in files.refusal("weather", weather("2024-05-16 12:00"), timezone=zone)


def test_a_short_year_that_may_come_first_is_not_guessed(files):
    assert "year may come first" in files.refusal("weather", weather("24-05-06", "24-05-07"))


def test_the_flag_for_month_first_holds_for_dates_with_points(files):
    rows = files.rows("weather", weather("05.06.2024 12:00"), date_order=DateOrder.MONTH_FIRST)
    assert rows == [("2024-05-06 10:00", 5)]
