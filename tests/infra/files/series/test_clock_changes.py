import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from flexcast.infra.files.read_options import ClockChange, Stamp
from tests.files import HEADER, utc

ZONE = ZoneInfo("Europe/Copenhagen")
CHANGES = [datetime(2024, 3, 31, 1, tzinfo=UTC), datetime(2024, 10, 27, 1, tzinfo=UTC)]


def around(change, minutes):
    return [change + step * timedelta(minutes=minutes) for step in range(-12, 12)]


def wall(moment):
    return f"{moment.astimezone(ZONE):%Y-%m-%d %H:%M}"


def expected(asset, starts, minutes):
    return [(asset, utc(start.timestamp()), minutes, n) for n, start in enumerate(starts)]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "by wall clock"])
def test_file_order_places_each_assets_local_times(files, monkeypatch, change, minutes, order):
    monkeypatch.setattr("flexcast.infra.files.table.BLOCK_CHARACTERS", 70)
    starts = around(change, minutes)
    lines = [f"{a},{wall(s)},{minutes},{n}\n" for n, s in enumerate(starts) for a in "ab"]
    if order == "newest first":
        lines.reverse()
    if order == "by wall clock":
        lines.sort(key=lambda line: line.split(",")[1])
    rows = files.rows("readings", HEADER + "".join(lines))
    assert sorted(rows) == expected("a", starts, minutes) + expected("b", starts, minutes)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("minutes", [15, 60])
def test_ends_and_end_stamps_give_true_lengths_across_a_change(files, change, minutes):
    starts = around(change, minutes)
    spans = [(wall(s), wall(s + timedelta(minutes=minutes)), n) for n, s in enumerate(starts)]
    both = "start,end,kwh\n" + "".join(f"{start},{end},{n}\n" for start, end, n in spans)
    ends = "time,kwh\n" + "".join(f"{end},{n}\n" for _, end, n in spans)
    assert files.rows("readings", both, asset="a") == expected("a", starts, minutes)
    assert files.rows("readings", ends, asset="a", stamp=Stamp.END) == expected(
        "a", starts, minutes
    )


def test_a_gap_in_the_repeated_hour_does_not_shift_its_neighbours(files):
    starts = around(CHANGES[1], 15)
    lines = [f"a,{wall(s)},15,{n}\n" for n, s in enumerate(starts) if n != 9]
    rows = files.rows("readings", HEADER + "".join(lines))
    assert rows == [row for row in expected("a", starts, 15) if row[-1] != 9]


def test_a_lone_time_in_the_repeated_hour_needs_the_flag(files):
    text = HEADER + "".join(f"a,2024-10-27 0{hour}:00,60,{hour}\n" for hour in (1, 2, 3))
    assert "line 3" in files.refusal("readings", text)
    assert "--clock-change" in files.refusal("readings", text)
    placed = {c: files.by_time("readings", text, clock_change=c) for c in ClockChange}
    assert placed[ClockChange.FIRST]["2024-10-27 00:00"] == 2
    assert placed[ClockChange.SECOND]["2024-10-27 01:00"] == 2
    assert list(placed[ClockChange.SKIP].values()) == [1, 3]


def test_a_shuffled_file_cannot_tell_the_two_hours_apart(files):
    lines = [f"a,{wall(s)},60,{n}\n" for n, s in enumerate(around(CHANGES[1], 60))]
    random.Random(1).shuffle(lines)
    assert "ambiguous" in files.refusal("readings", HEADER + "".join(lines))


def test_a_skipped_time_is_refused_unless_it_has_no_value(files):
    text = HEADER + "a,2024-03-31 01:00,60,1\na,2024-03-31 02:00,60,{}\n"
    assert "line 3: the time does not exist" in files.refusal("readings", text.format(2))
    assert files.values("readings", text.format("")) == [1]
    assert files.values("readings", text.format(2), clock_change=ClockChange.SKIP) == [1]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("each_row", [True, False])
def test_repeats_do_not_hide_the_order_of_the_two_hours(files, minutes, each_row):
    starts = around(CHANGES[1], minutes)
    lines = [f"a,{wall(s)},{minutes},{n}\n" for n, s in enumerate(starts)]
    text = "".join(line * 2 for line in lines) if each_row else "".join(lines) * 2
    assert sorted(set(files.rows("readings", HEADER + text))) == expected("a", starts, minutes)
