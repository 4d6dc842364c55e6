import json

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexcast.infra.messages.decoding import Expected, decode
from flexcast.infra.messages.encoding import encode, per_period
from flexcast.infra.messages.forms import json_schema
from flexcast.infra.records import (
    Asset,
    GridConditions,
    Kind,
    Prices,
    Readings,
    Trades,
    WeatherSamples,
)
from flexcast.infra.topics.log import Batch

EIGHT = 1_714_982_400  # 2024-05-06T08:00:00Z
NOW = EIGHT + 86_400
READING = {"asset_id": "pump", "start": "2024-05-06T08:00:00Z", "minutes": 15, "kwh": 5}
PRICE = {"zone": "DK1", "start": "2024-05-06T08:00:00Z", "minutes": 60, "price_per_mwh": 0}


def decoded(kind, *values):
    values = [v if isinstance(v, bytes) else json.dumps(v).encode() for v in values]
    n = len(values)
    batch = Batch(kind, 0, list(range(n)), [b"key"] * n, values, [NOW] * n, n)
    return decode(batch, Expected("DK1", "EUR", NOW))[:2]


def names(*texts):
    return np.array(texts, object)


def times(*hours):
    return EIGHT + (3600 * np.array(hours)).astype(int)


RECORDS = {
    Kind.ASSETS: [Asset("007", 5.5), Asset("ø", 9, "feeder", EIGHT, NOW, -10, 300)],
    Kind.READINGS: Readings(
        names("a", "a", "a", "a", "a"),
        times(0, 1, 3, 4, 5),
        times(1, 2, 4, 4, 5.25),
        np.array([1.5, 0, -2, 5200, 0.1]),
        np.array([np.nan, np.nan, np.nan, np.nan, 0.5]),
    ),
    Kind.PRICES: Prices(names("DK1", "DK1"), times(0, 1), times(1, 1.25), np.array([0, -3.5])),
    Kind.SIGNALS: Prices(names("a", "a"), times(0, 1), times(1, 2), np.array([80, 81.5])),
    Kind.WEATHER: WeatherSamples(
        times(0, 0),
        np.array(["temperature_c", "wind_m_per_s"], object),
        np.array([-4.5, 3.0]),
        times(0, 0) - 3600,
    ),
    Kind.TRADES: Trades(
        times(0, 1),
        times(1, 2),
        np.array([100.0, 0]),
        names("b1", None),
        np.array([np.nan, 7]),
        names(None, "T-7"),
        names(None, "ida1"),
    ),
    Kind.GRID: GridConditions(
        names("", "g"), times(0, 0), names("co2_g_per_kwh", "voltage_pu"), np.array([90, 1.02])
    ),
}


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("kind", RECORDS)
def test_records_come_back_as_they_were_sent_and_their_messages_fit_the_schema(kind, batched):
    values = [value for _, value in encode(kind, RECORDS[kind], "DK1", batched)]
    for value in values:
        jsonschema.validate(json.loads(value), json_schema(kind))
    records, letters = decoded(kind, *values)
    assert letters == []
    if kind == Kind.ASSETS:
        assert records == RECORDS[kind]
    else:
        for name, column in vars(RECORDS[kind]).items():
            np.testing.assert_array_equal(getattr(records, name), column)


def test_power_is_turned_into_energy_and_offsets_into_utc():
    power = {
        "asset_id": "a",
        "start": "2024-05-06T10:00:00+02:00",
        "minutes": 15,
        "kw": [40, None, 8],
    }
    readings, _ = decoded(Kind.READINGS, power)
    assert readings.start.tolist() == [EIGHT, EIGHT + 1800]
    assert readings.kwh.tolist() == [10, 2]


def test_a_batched_message_stands_for_one_per_period():
    singles = per_period(json.dumps(READING | {"kwh": [5, 6]}).encode())
    assert list(map(json.loads, singles)) == [
        READING,
        READING | {"start": "2024-05-06T08:15:00Z", "kwh": 6},
    ]


@pytest.mark.parametrize(
    ("kind", "message", "cause", "words"),
    [
        ("readings", b"[1, 2", "bad_field", "object"),
        ("readings", b'{"asset_id": "a", "x": ' + b"[" * 200_000, "bad_json", "JSON"),
        ("readings", b" " * 1_000_001, "too_large", "1,000,000"),
        ("readings", READING | {"kwh": "NaN"}, "bad_field", "kwh"),
        ("readings", READING | {"kwh": True}, "bad_field", "kwh"),
        ("readings", READING | {"kwh": None}, "bad_field", "needs"),
        ("readings", READING | {"minutes": 0}, "bad_field", "minutes"),
        ("readings", READING | {"minutes": 40_000, "kwh": [1, 1]}, "bad_field", "32 days"),
        ("readings", READING | {"asset_id": "a\0"}, "bad_field", "NUL"),
        ("readings", READING | {"start": "2024-05-06 08:00"}, "bad_field", "offset"),
        ("readings", READING | {"start": "1970-01-01T00:00:00Z"}, "bad_field", "2000"),
        ("readings", READING | {"start": "2094-05-06T08:00:00Z"}, "future_time", "2094"),
        ("prices", PRICE | {"zone": "DK2"}, "other_zone", "DK2"),
        ("prices", PRICE | {"currency": "DKK"}, "other_currency", "DKK"),
        ("prices", PRICE | {"minutes": 10}, "bad_field", "grid"),
        ("assets", {"asset_id": "a", "max_kw": 0}, "bad_field", "max_kw"),
        ("weather", {"time": "2024-05-06T08:00:00Z", "temperature_c": 280}, "bad_field", "temp"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_message_that_cannot_be_used_is_set_aside_with_its_cause(kind, message, cause, words):
    _, (letter,) = decoded(kind, message)
    assert letter.cause == cause
    assert words in letter.reason


odd_values = st.none() | st.floats() | st.integers() | st.text() | st.lists(st.floats())


@given(
    st.binary() | st.dictionaries(st.sampled_from(list(READING)), odd_values).map(READING.__or__)
)
def test_any_message_is_either_used_or_set_aside_and_its_neighbour_is_unharmed(message):
    readings, letters = decoded(Kind.READINGS, message, READING)
    assert [letter.offset for letter in letters] in ([], [0])
    assert not letters or len(readings.kwh) == 1
    assert readings.kwh[-1] == 5
    assert np.isfinite(readings.kwh).all()
