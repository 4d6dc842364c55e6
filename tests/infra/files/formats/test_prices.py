import json

import pytest

from tests.sample_files import NO_DATA, SAMPLES, entsoe_document, entsoe_series, nordpool

SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
SECOND = f"<{SEQUENCE}>2</{SEQUENCE}>"
INTRADAY = "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"


@pytest.mark.parametrize(("curve", "expected"), [("A03", [10, 10, 0, 0]), ("A01", [10, 0])])
def test_entsoe_repeats_a_price_only_where_its_curve_type_says_so(files, curve, expected):
    document = entsoe_document(entsoe_series({1: 10, 3: 0}, curve=curve))
    assert files.values("prices", document) == expected


@pytest.mark.parametrize("other", [{"extra": SECOND}, {"extra": INTRADAY}, {"resolution": "PT15M"}])
def test_entsoe_gives_only_the_main_auction(files, other):
    document = entsoe_document(entsoe_series({1: 10}), entsoe_series({1: 99}, **other))
    assert files.values("prices", document) == [10] * 4


def test_entsoes_main_auction_is_quarter_hourly_from_october_2025(files):
    day = {"start": "2025-10-05T22:00Z", "end": "2025-10-05T23:00Z"}
    both = entsoe_series({1: 99}, **day), entsoe_series({1: 10}, resolution="PT15M", **day)
    assert files.values("prices", entsoe_document(*both)) == [10] * 4


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (NO_DATA, "No matching data found"),
        (entsoe_document(entsoe_series({1: 9}, extra=SECOND)), "other auctions only"),
        (entsoe_document(entsoe_series({5: 9})), "position '5'"),
        (entsoe_document(entsoe_series({1: 9}, currency="PLN")), "in PLN, not EUR"),
        (nordpool(currency="DKK"), "in DKK, not EUR"),
        (nordpool(market="SIDC_IntradayAuction1"), "not the day-ahead auction"),
        (SAMPLES["Energinet"][1], "send imbalance"),
    ],
    ids=range(7),
)
def test_what_is_not_our_day_ahead_price_is_refused(files, document, cause):
    assert cause in files.refusal("prices", document)


def test_the_new_portal_gives_sequence_one_in_the_headers_zone_day_first(files):
    span = "01/02/2025 00:00:00 - 01/02/2025 00:15:00"
    text = (
        "MTU (EET/EEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)\n"
        f"{span},BZN|DK1,Sequence Sequence 1,10.5,\n{span},BZN|DK1,Sequence Sequence 2,99,\n"
    )
    assert files.rows("prices", text) == [("DK1", "2025-01-31 22:00", 15, 10.5)]


def test_the_old_portal_names_zone_and_currency_apart_from_the_price(files):
    text = SAMPLES["ENTSO-E portal"][1].replace("[EUR/", "[Currency/")
    assert files.rows("prices", text) == [("DK1", "2022-01-01 00:00", 60, 50.05)]
    assert "DK1" in files.refusal("prices", text, zone="DK2")
    assert "in EUR, not DKK" in files.refusal("prices", text, currency="DKK")


def test_nord_pool_gives_our_area_from_one_day_or_a_list_of_them(files):
    expected = [("DK1", "2025-11-04 23:00", 15, 21.54)]
    assert files.rows("prices", nordpool()) == expected
    assert files.rows("prices", f"[{nordpool()}]".replace("multiArea", "multiIndex")) == expected


def test_energinet_gives_the_projects_currency_from_json_too(files):
    record = {"HourUTC": "2024-11-06T22:00:00", "PriceArea": "DK1"}
    text = json.dumps({"records": [record | {"SpotPriceDKK": 713.19, "SpotPriceEUR": 95.62}]})
    assert files.rows("prices", text) == [("DK1", "2024-11-06 22:00", 60, 95.62)]
    assert files.values("prices", text, currency="DKK") == [713.19]
    assert "SEK" in files.refusal("prices", text, currency="SEK")


def test_energinets_imbalance_price_is_not_its_spot_price(files):
    assert files.rows(*SAMPLES["Energinet"]) == [("DK1", "2025-03-04 12:00", 15, -4.63)]
