import pytest

T0 = "2024-05-06T08:00Z"
ZONES = (
    "zone,start,minutes,price_per_mwh\n"
    f"dk_1,{T0},60,0\nDK2,{T0},60,99\nBZN|DK1,2024-05-06T09:00Z,15,-5\n"
)


def test_only_our_zone_is_taken_at_whatever_resolution(files):
    assert files.rows("prices", ZONES) == [
        ("DK1", "2024-05-06 08:00", 60, 0),
        ("DK1", "2024-05-06 09:00", 15, -5),
    ]
    assert "Left out 1 row for the zone DK2" in files.summary("prices", ZONES)


def test_without_a_project_a_file_must_hold_one_zone(files):
    assert "several zones" in files.refusal("prices", ZONES, zone=None)
    assert files.values("prices", ZONES.replace("DK2", "DK1"), zone=None) == [0, 99, -5]


@pytest.mark.parametrize(
    "text",
    [
        f"start,minutes,price_per_mwh,currency\n{T0},60,520,DKK\n{T0},60,70,EUR",
        f"start,minutes,price,unit\n{T0},60,52,øre/kWh\n{T0},60,0.07,EUR/kWh",
        f"start,minutes,Price (DKK/MWh),Price (ct/kWh)\n{T0},60,520,7",
        f"start,minutes,DK2 (EUR/MWh),DK1 (EUR/MWh)\n{T0},60,99,70",
    ],
)
def test_of_several_prices_ours_is_taken(files, text):
    assert files.values("prices", text) == [70]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        (f"zone,start,minutes,price_per_mwh\nSE3,{T0},60,1", "SE3"),
        (f"start,minutes,SE3 price (EUR/MWh)\n{T0},60,1", "SE3"),
        (f"start,minutes,price_per_mwh,currency\n{T0},60,1,SEK", "SEK"),
        (f"start,minutes,price_dkk_per_mwh\n{T0},60,1", "DKK"),
        (f"start,minutes,price_per_mwh (DKK)\n{T0},60,1", "DKK"),
        (f"start,minutes,price_per_mwh\n,,£\n{T0},60,1", "GBP"),
        (f"Prices for DK2\nstart,minutes,price_per_mwh\n{T0},60,1", "DK2"),
        (f"Prices for DK1 in DKK\nstart,minutes,price_per_mwh\n{T0},60,1", "DKK"),
    ],
)
def test_a_file_with_no_price_of_ours_says_whose_it_has(files, text, found):
    assert found in files.refusal("prices", text)


def test_a_unit_flag_does_not_relabel_a_currency(files):
    text = f"start,minutes,Price (DKK)\n{T0},60,520"
    assert "DKK" in files.refusal("prices", text, unit="EUR/MWh")


def test_an_export_sent_back_in_gives_only_what_was_measured(files):
    qualities = ["measured", "partial", "estimated", "over_max_kw"]
    text = "asset_id,start,minutes,kwh,quality\n" + "".join(
        f"a,2024-05-06T0{n}:00Z,60,{n},{quality}\n" for n, quality in enumerate(qualities)
    )
    assert files.values("readings", text) == [0]
    assert files.values("readings", text, keep_estimated=True) == [0, 2]


def test_comments_and_totals_are_left_out_wherever_they_stand(files):
    text = (
        "asset_id,start,minutes,kwh\na,2024-05-06T08:00Z,60,1\nSubtotal,,,1\n# next meter\n"
        "#2,2024-05-06T08:00Z,60,2\nTotal,,,3\nAverage,,,1.5\nExported by the portal\n"
    )
    assert files.values("readings", text) == [1, 2]
    assert "3 rows of totals" in files.summary("readings", text)
    assert "line 9" in files.refusal("readings", text + "a,,60,4")
    assert "line 9" in files.refusal("readings", text + "old pump;2024-05-06T08:00Z;60;4")


def test_other_words_for_an_estimate_are_no_measurement(files):
    qualities = enumerate(["good", "Interpolated", "bad"])
    rows = "".join(f"a,2024-05-06T0{n}:00Z,60,{n},{quality}\n" for n, quality in qualities)
    assert files.values("readings", "asset_id,start,minutes,kwh,quality\n" + rows) == [0]
