from datetime import UTC, datetime

import pytest

from flexcast.infra.files.read_options import Stamp
from tests.files import utc

T0, T1, T2 = "2024-05-06T08:00Z", "2024-05-06T08:15Z", "2024-05-06T08:30Z"


def test_each_row_takes_the_form_that_it_fills(files):
    text = (
        "asset_id,start,minutes,kwh,kw,time,register_kwh\n"
        f"a,{T0},15,3,99,,7000\na,{T1},15,,40,,\na,{T2},15,,,,7013\nb,,,,,{T1},5200\n"
    )
    assert files.rows("readings", text) == [
        ("a", "2024-05-06 08:00", 15, 3),
        ("a", "2024-05-06 08:15", 15, 10),
        ("b", "2024-05-06 08:15", 0, 5200),
    ]


def test_energy_and_power_mix_without_a_column_of_lengths(files):
    assert files.values("readings", f"asset_id,start,kwh,kw\na,{T0},3,\na,{T1},,40") == [3, 10]


def test_a_register_goes_before_the_power_at_that_instant(files):
    text = f"asset_id,time,kw,register_kwh\na,{T0},99,5200\na,{T1},99,5210"
    assert files.values("readings", text) == [5200, 5210]


@pytest.mark.parametrize(
    ("date", "midnight", "numbers"),
    [
        ("2024-05-06", datetime(2024, 5, 5, 22, tzinfo=UTC), range(24)),
        ("16/05/2024", datetime(2024, 5, 15, 22, tzinfo=UTC), range(1, 25)),
        ("2024-03-31", datetime(2024, 3, 30, 23, tzinfo=UTC), [0, 1, *range(3, 24)]),
        ("2024-03-31", datetime(2024, 3, 30, 23, tzinfo=UTC), [1, 2, *range(4, 25)]),
        ("2024-03-31", datetime(2024, 3, 30, 23, tzinfo=UTC), range(1, 24)),
        ("2024-10-27", datetime(2024, 10, 26, 22, tzinfo=UTC), [0, 1, 2, *range(2, 24)]),
        ("2024-10-27", datetime(2024, 10, 26, 22, tzinfo=UTC), [1, 2, 3, *range(3, 25)]),
        ("27.10.2024", datetime(2024, 10, 26, 22, tzinfo=UTC), range(1, 26)),
    ],
)
def test_numbered_hours_fill_their_day(files, date, midnight, numbers):
    text = "Date,Hour,kWh\n" + "".join(f"{date},{hour},{n}\n" for n, hour in enumerate(numbers))
    stamp = Stamp.END if numbers == range(1, 24) else None
    assert files.rows("readings", text, asset="a", stamp=stamp) == [
        ("a", utc(midnight.timestamp() + 3600 * n), 60, n) for n in range(len(numbers))
    ]


def test_hours_that_may_count_from_0_or_1_need_the_flag(files):
    text = "date,hour,price_per_mwh\n2024-01-15,10,5\n2024-01-15,11,6"
    assert "--stamp" in files.refusal("prices", text)
    assert files.rows("prices", text, stamp=Stamp.START)[0][1] == "2024-01-15 09:00"
    assert files.rows("prices", text, stamp=Stamp.END)[0][1] == "2024-01-15 08:00"


def test_an_hour_that_its_day_lacks_is_refused(files):
    text = "date,hour,kwh\n2024-01-15,24,5\n2024-01-15,25,6"
    assert "line 3" in files.refusal("readings", text, asset="a")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("date,time", "2024-01-15,{0}:00-{1:02}:00"),
        ("date,hour", "2024-01-15,{0}-{1:02}"),
        ("date,period", "2024-01-15,{0}:00 - {0}:59"),
        ("time", "2024-01-15 {0}:00-{1:02}:00"),
        ("period", "15.01.2024 {0}:00:00 - 15.01.2024 {0}:59:59"),
        ("year,month,day,hour,minute", "2024,1,15,{0},0"),
        ("Jahr,Monat,Tag,Uhrzeit", "2024,1,15,{0}:00"),
        ("start", "15-01-2024 {0}:00"),
        ("start", "2024-01-15 {0}:00+01:00"),
    ],
)
def test_spans_and_parts_of_dates_give_the_same_hours(files, header, form):
    rows = "".join(form.format(hour, (hour + 1) % 24) + ",1\n" for hour in (21, 22, 23))
    assert files.rows("readings", f"{header},kwh\n{rows}", asset="a") == [
        ("a", f"2024-01-15 {hour}:00", 60, 1) for hour in (20, 21, 22)
    ]


def test_a_negative_offset_is_no_span(files):
    text = "time,kwh\n" + "".join(f"2024-01-15 {hour}:00-05:00,1\n" for hour in (10, 11, 12))
    assert files.rows("readings", text, asset="a")[0] == ("a", "2024-01-15 15:00", 60, 1)


@pytest.mark.parametrize(
    "slots",
    [
        [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(1, 25)],
        [f"H{hour}" for hour in range(1, 26)],
    ],
)
def test_a_day_to_a_row_is_one_asset(files, slots):
    text = f"Giorno;{';'.join(slots)}\n15/01/2024;" + ";".join(map(str, range(24)))
    rows = files.rows("readings", text, asset="a", unit="kWh")
    assert (len(rows), rows[1]) == (24, ("a", "2024-01-15 00:00", 60, 1))


def test_numbered_quarters_are_counted_through_a_clock_change(files):
    text = "Datum,Position,kWh\n" + "".join(f"27.10.2024,{n},1\n" for n in range(1, 101))
    rows = files.rows("readings", text, asset="a")
    assert (rows[0][1:3], rows[-1][1]) == (("2024-10-26 22:00", 15), "2024-10-27 22:45")


@pytest.mark.parametrize("form", ["2024-01-15 Kl. {}-{}", "2024-01-15 {}:00 to 2024-01-15 {}:00"])
def test_spans_may_be_put_in_words(files, form):
    text = "Dato/klokkeslett,kWh\n" + "".join(form.format(h, h + 1) + ",1\n" for h in (10, 11, 12))
    assert files.rows("readings", text, asset="a")[0] == ("a", "2024-01-15 09:00", 60, 1)
