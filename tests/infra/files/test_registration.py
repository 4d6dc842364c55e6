import pytest

from flexcast.infra.files.registration import rated_assets
from flexcast.infra.records import Asset

START = 1_714_982_400


def rating(files, header, values, minutes=""):
    text = header + "".join(f"\na,{START + 900 * n}{minutes},{v}" for n, v in enumerate(values))
    with files.open("readings", text) as contents:
        return rated_assets(contents.batches(), {"a"})


@pytest.mark.parametrize(
    ("kwh", "max_kw"),
    [
        ([5, 7.5, 6], 30),
        ([1, 2, -3.1], 13),
        ([5, 7500, 7.5], 30),
        ([5] * 400 + [20] + [5000] * 3, 80),
        ([0] * 400 + [2.75], 11),
    ],
    ids=["peak", "export, rounded up", "a spike", "a rare peak among spikes", "rarely on"],
)
def test_the_rating_is_the_highest_power_that_is_no_spike(files, monkeypatch, kwh, max_kw):
    monkeypatch.setattr("flexcast.infra.files.series.contents.BATCH_ROWS", 100)
    assert rating(files, "asset_id,start,minutes,kwh", kwh, ",15") == [Asset("a", max_kw)]


def test_a_registers_false_zero_makes_no_peak(files):
    totals = [20, 25, 0, 35, 41]
    assert rating(files, "asset_id,time,register_kwh", totals) == [Asset("a", 24)]
