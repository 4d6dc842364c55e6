import pytest

from tests.files import HEADER


def at(minute):
    return f"2024-05-06T{minute // 60:02}:{minute % 60:02}Z"


def lengths(files, minutes):
    text = "time,kwh\n" + "".join(f"{at(minute)},1\n" for minute in minutes)
    return [row[2] for row in files.rows("readings", text, asset="pump")]


def test_each_assets_rows_come_oldest_first_and_a_correction_after_what_it_corrects(files):
    rows = [("a", 120, 1), ("b", 60, 2), ("a", 60, 3), ("a", 0, 4), ("a", 60, 5)]
    text = HEADER + "".join(f"{asset},{at(minute)},60,{kwh}\n" for asset, minute, kwh in rows)
    assert files.values("readings", text) == [4, 3, 5, 1, 2]
    assert "overlaps in 1 row" in files.summary("readings", text)


def test_a_later_hour_still_comes_after_the_quarters_that_it_replaces(files):
    quarters = "".join(f"a,{at(minute)},15,1\n" for minute in (0, 15, 30, 45))
    assert files.values("readings", f"{HEADER}{quarters}a,{at(0)},60,9\n") == [1, 1, 1, 1, 9]


def test_a_gap_does_not_stretch_the_row_before_it(files):
    assert lengths(files, [0, 15, 60, 120, 135]) == [15] * 5


def test_spacing_follows_a_change_of_resolution_both_ways(files):
    minutes = [*range(0, 420, 60), *range(420, 540, 15), *range(540, 1020, 60)]
    assert lengths(files, minutes) == [60] * 7 + [15] * 8 + [60] * 8


@pytest.mark.parametrize("minutes", [[0], [0, 7, 20], [0, 120, 240]])
def test_lengths_that_spacing_does_not_show_need_the_flag(files, minutes):
    text = "time,kw\n" + "".join(f"{at(minute)},12\n" for minute in minutes)
    assert "--minutes" in files.refusal("readings", text, asset="pump")
    assert set(files.values("readings", text, asset="pump", minutes=5)) == {1}


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("prices", f"zone,start,minutes,price_per_mwh\nDK1,{at(5)},60,1", "15 minutes"),
        ("weather", f"time,temperature_c\n{at(0)},285", "temperature is outside"),
        ("readings", f"{HEADER[:-1]},state_of_charge\na,{at(0)},60,1,55", "from 0 to 1"),
        ("readings", f"asset_id,start,end,kwh\na,{at(60)},{at(0)},1", "must last"),
    ],
)
def test_values_that_the_stream_could_not_take_are_refused(files, kind, text, cause):
    refusal = files.refusal(kind, text)
    assert "line 2" in refusal
    assert cause in refusal


def test_stamps_a_few_seconds_off_are_put_on_their_marks(files):
    text = "time,kW\n" + "".join(f"2024-05-06T08:{t}Z,4\n" for t in ("00:02", "14:59", "30:03"))
    assert [row[2:] for row in files.rows("readings", text, asset="a")] == [(15, 1)] * 3
    text = "start,end,price_per_mwh\n2024-05-06T08:00:01Z,2024-05-06T08:30:00Z,7"
    assert files.rows("prices", text) == [("DK1", "2024-05-06 08:00", 30, 7)]


def test_a_date_alone_stands_for_its_whole_local_day(files):
    text = "Datum,Verbrauch (kWh)\n30.03.2024,9\n31.03.2024,7\n"
    assert [row[2] / 60 for row in files.rows("readings", text, asset="a")] == [24, 23]
