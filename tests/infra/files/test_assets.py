import pytest

from flexcast.infra.records import Asset

HEADER = "asset_id,max_kw,group,active_from,active_until,min_price_per_mwh,max_price_per_mwh\n"


def test_optional_columns_may_be_empty_or_left_off(files):
    text = HEADER + "007,7.5,north,2024-01-01,2024-06-01T00:00Z,0,300\nNA,2\n"
    assert files.records("assets", text) == [
        Asset("007", 7.5, "north", 1_704_063_600, 1_717_200_000, 0, 300),
        Asset("NA", 2),
    ]


def test_a_spreadsheets_list_gives_the_same_assets(files):
    text = "Our sites\n\nAsset ID;Max (MW)\npump;0,5\nfan;1,25\nTotal;1,75\n"
    assert files.records("assets", text) == [Asset("pump", 500), Asset("fan", 1250)]


def test_an_asset_may_be_called_total(files):
    assert files.records("assets", HEADER + "pump,5\nTotal,9")[-1] == Asset("Total", 9)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,0", "above zero"),
        ("a,", "max_kw is empty"),
        (",5", "asset_id is empty"),
        ("a,5,,2024-02-01,2024-01-01", "later than"),
        ("a,5,,,,9,8", "is above"),
    ],
)
def test_an_impossible_asset_is_refused_with_its_line(files, row, cause):
    refusal = files.refusal("assets", f"{HEADER}pump,5\n{row}")
    assert "line 3" in refusal
    assert cause in refusal


def test_dates_that_stand_for_always_set_no_bound(files):
    text = "asset_id,max_kw,active_from,active_until\na,1,1900-01-01,31.12.9999\nb,1,NaT,n/a"
    bounds = {(asset.active_from, asset.active_until) for asset in files.records("assets", text)}
    assert bounds == {(None, None)}


def test_a_contract_and_a_markup_are_optional(files):
    text = "asset_id,max_kw,contract,markup_per_mwh\na,5,Tailored,2.5\nb,5,,\n"
    terms = [(asset.contract, asset.markup_per_mwh) for asset in files.records("assets", text)]
    assert terms == [("tailored", 2.5), ("pool", 0)]
    assert "line 2" in files.refusal("assets", text.replace("Tailored", "hourly"))
