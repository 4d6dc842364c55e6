"""The downloads that are easily misread, from ../shared/cases/files, with its README's values."""

import pytest

from tests.files import Files

pytestmark = pytest.mark.long

READINGS = {
    "register-as-energy": {"06T08": 1.5},
    "direction-rows": {"06T08": 3, "06T09": -1.5},
    "time-column-ignored": {"05T22": 10},
    "day-per-row --unit kWh": {"12T22": 1.0, "13T22": 2.6},
    "channels-as-assets": {"06T08": 0.3, "06T09": -0.8},
    "end-stamp-24h": {"05T22": 1, "05T23": 2} | {f"06T{h:02}": h + 3 for h in range(22)},
    "end-stamp-header": {"05T22": 4, "05T23": 8},
    "feed-in-as-consumption --stamp end": {"06T10": -4},
    "load-less-feed-in": {"06T10": -3, "06T11": 1},
    "register-daily-reset": dict.fromkeys(["06T19", "06T20", "06T22", "06T23", "07T00"], 1),
    "estimated-status": {"06T08": 1.5},
    "jitter": {"06T08": 4, "06T09": 4},
    "unavailable --unit register-kWh": {"06T08": 2, "06T09": 3},
    "weekday-prefix --timezone Europe/Helsinki": {"06T07": 1.5, "06T08": 2.5},
    "nbsp-id": {"06T08": 1, "06T09": 2},
}


def test_each_file_of_readings_gives_its_stated_intervals(shared, initialised):
    flexcast = initialised("cases")
    for case in READINGS:
        name, *flags = case.split()
        flexcast("send", "readings", shared / f"cases/files/{name}.csv", "--asset", case, *flags)
    flexcast("stream", "--until-idle")

    found = {case: {} for case in READINGS}
    for row in flexcast.rows("export", "intervals"):
        assert row["quality"] == "measured"
        found[row["asset_id"]][row["start"][8:13]] = pytest.approx(float(row["kwh"]))
    assert found == READINGS


@pytest.mark.parametrize(
    ("name", "kind", "options", "values"),
    [
        ("zones-in-columns.csv", "prices", {"zone": "DE-LU"}, {"08:00": 50.1, "09:00": 40.1}),
        ("json-wrapped.json", "prices", {"zone": "DE-LU"}, {"08:00": 71.5, "09:00": 64}),
        ("prices-one-second-late.csv", "prices", {}, {"08:00": 110, "08:30": 130}),
        ("weather-999.csv", "weather", {}, {"08:00": 4, "10:00": 6}),
        ("dwd-hourly.txt", "weather", {}, {"08:00": 11.2, "09:00": 12.4}),
    ],
)
def test_prices_and_weather_give_their_stated_values(shared, tmp_path, name, kind, options, values):
    found = Files(tmp_path).by_time(kind, shared / "cases/files" / name, **options)
    assert found == {f"2025-05-06 {time}": value for time, value in values.items()}


@pytest.mark.parametrize(
    ("name", "kind", "cause"),
    [("weather-stations.csv", "weather", "--where station="), ("nem12.csv", "readings", "NEM12")],
)
def test_the_others_are_refused_for_their_cause(shared, tmp_path, name, kind, cause):
    assert cause in Files(tmp_path).refusal(kind, shared / "cases/files" / name)
