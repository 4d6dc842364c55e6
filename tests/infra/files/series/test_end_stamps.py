from datetime import datetime, timedelta

import pytest

from flexcast.infra.files.read_options import Stamp


def stamped(first, minutes, count, form="%Y-%m-%d %H:%M", name="time"):
    times = (datetime.fromisoformat(first) + timedelta(minutes=minutes * n) for n in range(count))
    return f"{name},kWh\n" + "".join(f"{time:{form}},1\n" for time in times)


@pytest.mark.parametrize(
    "text",
    [
        stamped("2024-05-06 00:15", 15, 96),
        stamped("2024-05-06 01:00", 60, 24),
        stamped("2024-05-06 01:00", 60, 24).replace("07 00:00", "06 24:00"),
        stamped("2024-05-06 00:30", 30, 48).replace("07 00:00", "06 00:00"),
        stamped("2024-05-05 22:15", 15, 96, "%Y-%m-%dT%H:%MZ"),
        stamped("2024-05-06 00:15", 15, 3, name="Ende Ablesezeitraum"),
    ],
)
def test_a_day_stamped_at_its_ends_begins_at_midnight(files, text):
    rows = files.rows("readings", text, asset="m")
    assert (rows[0][1], len({row[1] for row in rows})) == ("2024-05-05 22:00", text.count("\n") - 1)


def test_a_first_midnight_without_a_value_opens_a_day_of_ends(files):
    text = stamped("2024-05-06 00:00", 60, 25).replace(",1", ",", 1)
    assert files.rows("readings", text, asset="m")[0][1] == "2024-05-05 22:00"


def test_whole_utc_days_are_not_taken_for_end_stamps_in_winter(files):
    text = stamped("2024-01-15 00:00", 60, 24, "%Y-%m-%dT%H:%MZ")
    assert files.rows("readings", text, asset="m")[0][1] == "2024-01-15 00:00"


def test_half_of_the_evidence_is_asked_about(files):
    text = stamped("2024-05-06 00:15", 15, 130)
    assert "--stamp" in files.refusal("readings", text, asset="m")
    assert files.rows("readings", text, asset="m", stamp=Stamp.END)[0][1] == "2024-05-05 22:00"


def test_an_interval_may_end_at_the_moment_the_clock_jumps(files):
    text = stamped("2024-03-31 01:00", 60, 24).replace("2024-03-31 03:00,1\n", "")
    assert sum(files.values("readings", text, asset="m")) == 23
