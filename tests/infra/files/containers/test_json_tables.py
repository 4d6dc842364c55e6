import json

import pytest

ROWS = [{"start": 1714982400, "price": 70}, {"start": 1714986000, "price": 60}]


@pytest.mark.parametrize(
    "document",
    [
        {"unit": "EUR/MWh", "count": 2, "data": ROWS},
        {"message": "ok", "result": {"unit": "EUR/MWh", "values": ROWS}},
        {"unit": "EUR/MWh", "today": ROWS[:1], "tomorrow": ROWS[1:]},
        {
            "unit": "EUR/MWh",
            "areas": [{"name": "mainland"}],
            "prices": [
                {"from": "2024-05-06T08:00Z", "price": 70, "taxes": [{"name": "VAT", "price": 9}]},
                {"from": "2024-05-06T09:00Z", "price": 60, "taxes": []},
            ],
        },
        {"unix_seconds": [1714982400, 1714986000], "price": [70, 60], "unit": "EUR / MWh"},
    ],
)
def test_a_table_is_found_within_its_wrapper(files, document):
    prices = files.by_time("prices", json.dumps(document))
    assert prices == {"2024-05-06 08:00": 70, "2024-05-06 09:00": 60}
