import json

import pytest

from tests.sample_files import SAMPLES, eloverblik, eloverblik_series, enedis, fluvius


def test_eloverblik_places_points_by_position_and_keeps_measured_ones(files):
    points = [(2, "0.5", "A04"), (3, "0", "A02"), (4, "0.7", "A03"), (96, "0.9", "A01")]
    text = eloverblik(eloverblik_series(points))
    assert files.by_time("readings", text) == {"2024-02-11 23:15": 0.5, "2024-02-12 22:45": 0.9}
    assert files.values("readings", text, keep_estimated=True) == [0.5, 0.7, 0.9]


def test_eloverblik_nets_a_meters_production_from_its_use(files):
    made = eloverblik_series([(1, "2", "A04"), (2, "1", "A04")], business_type="A01")
    text = eloverblik(eloverblik_series([(1, "0.5", "A04")]), made)
    assert files.values("readings", text) == [-1.5, -1]


def test_an_eloverblik_day_total_lasts_its_period(files):
    text = eloverblik(eloverblik_series([(1, "12", "A04")], resolution="PT1D"))
    assert files.rows("readings", text) == [("571300000000000001", "2024-02-11 23:00", 1440, 12)]


def test_an_eloverblik_error_shows_its_reason(files):
    failed = {"MyEnergyData_MarketDocument": None, "success": False, "errorText": "NoAccess"}
    assert "NoAccess" in files.refusal("readings", json.dumps({"result": [failed]}))


@pytest.mark.parametrize("length", ["PT30M", None])
def test_enedis_stamps_ends_in_french_time_through_the_autumn_change(files, length):
    ends = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    text = enedis([(f"2024-10-27 {end}:00", 2000 * n) for n, end in enumerate(ends)], length)
    rows = files.rows("readings", text, timezone="UTC")
    assert [start[-5:] for _, start, _, _ in rows] == [
        *("23:00", "23:30", "00:00", "00:30", "01:00", "01:30")
    ]
    assert [kwh for *_, kwh in rows] == [0, 1, 2, 3, 4, 5]


def test_an_enedis_day_total_is_stamped_at_its_start(files):
    text = enedis([("2024-03-31", "11776")], None, unit="Wh", measuring_period="P1D")
    assert files.rows("readings", text) == [("0123", "2024-03-30 23:00", 23 * 60, 11.776)]


def test_enedis_peaks_are_not_taken_for_use(files):
    text = enedis([("2024-02-26 18:31:00", "6000")], aggregate="maximum")
    assert "peak power" in files.refusal("readings", text)


def test_fluvius_nets_injection_from_offtake_with_the_day_first(files):
    assert files.rows(*SAMPLES["Fluvius"]) == [("05414", "2024-04-03 08:00", 15, -0.25)]


def test_an_empty_fluvius_volume_is_zero_only_where_it_says_so(files):
    text = fluvius(
        ("10:00", "10:15", "Offtake Day;;kWh;No consumption"),
        ("10:15", "10:30", "Offtake Day;;kWh;No data"),
        ("10:30", "10:45", "Offtake Day;0,2;kWh;Estimated"),
        ("10:30", "10:45", "Offtake Inductive;9;kVArh;Read"),
    )
    assert files.values("readings", text) == [0]
    assert files.values("readings", text, keep_estimated=True) == [0, 0.2]


def test_fluvius_gas_is_not_taken_for_electricity(files):
    text = fluvius(
        ("10:00", "11:00", "Offtake;1,1;kWh;Read"), ("10:00", "11:00", "Offtake;0,1;m³;")
    )
    assert "not electricity" in files.refusal("readings", text)
