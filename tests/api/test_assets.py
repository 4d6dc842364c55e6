import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexcast.api import FlexcastError, fit_asset
from tests.learning_assets import noise_kw, routine_kw, shifted_kw, span, varied_prices

PERIODS = span(32)
PRICES = varied_prices(PERIODS)
TRUTH = pd.DataFrame(
    {"kwh": routine_kw(PERIODS) + shifted_kw(PRICES), "price_per_mwh": PRICES},
    pd.date_range("2024-07-01", periods=len(PERIODS), freq="h", tz="Europe/Copenhagen"),
)
FRAME = TRUTH.assign(kwh=TRUTH.kwh + noise_kw(PERIODS))[:"2024-07-28"]


@pytest.fixture(scope="module")
def asset():
    return fit_asset(FRAME, max_kw=100)


def test_a_fitted_asset_predicts_its_use_under_new_prices(asset):
    kwh = asset.predict(TRUTH.price_per_mwh["2024-07-29":])

    assert asset.parameters["flexible"]
    assert kwh.index.equals(TRUTH["2024-07-29":].index)
    assert (kwh - TRUTH.kwh)[:"2024-07-31"].abs().mean() < 1.2


def test_the_baseline_is_use_without_the_response(asset):
    baseline = asset.baseline("2024-07-30")

    assert (baseline.p50_kwh - routine_kw(PERIODS)[29 * 24 : 30 * 24]).abs().mean() < 1
    assert (baseline.p10_kwh < baseline.p90_kwh).all()


def test_a_price_for_some_hours_gives_the_whole_day(asset):
    kwh = asset.predict(pd.Series(120.0, TRUTH["2024-07-30 17:00":"2024-07-30 18:00"].index))

    assert len(kwh) == 24
    assert (kwh - asset.baseline("2024-07-30").mean_kwh).iloc[17] < -4


def test_the_order_and_zone_of_the_rows_do_not_matter(asset):
    shuffled = fit_asset(FRAME.sample(frac=1, random_state=0).tz_convert("UTC"), max_kw=100)

    pd.testing.assert_frame_equal(shuffled.baseline("2024-07-30"), asset.baseline("2024-07-30"))


def test_readings_alone_give_a_baseline_that_no_price_moves():
    asset = fit_asset(FRAME[["kwh"]], max_kw=100)

    kwh = asset.predict(TRUTH.price_per_mwh["2024-07-30":"2024-07-30"])

    assert kwh.tolist() == asset.baseline("2024-07-30").mean_kwh.tolist()


@pytest.mark.parametrize(
    ("frame", "settings", "cause"),
    [
        (FRAME.rename(columns={"kwh": "energy"}), {}, "kwh column"),
        (FRAME.reset_index(), {}, "indexed by the start time"),
        (FRAME.tz_localize(None), {}, "without a zone"),
        (pd.concat([FRAME, FRAME[:1]]), {}, "two rows for 2024-07-01"),
        (FRAME[::2], {}, "120 minutes apart"),
        (FRAME.shift(10, freq="min"), {}, "not the start"),
        (FRAME.shift(-10_000, freq="D"), {}, "outside the years"),
        (FRAME[:1], {}, "at least two rows"),
        (FRAME.assign(kwh="many"), {}, "must hold numbers"),
        (FRAME.assign(kwh=np.nan), {}, "no readings"),
        (FRAME.assign(kwh=FRAME.kwh * 1000), {}, "check the unit"),
        (FRAME.assign(price_per_mwh=np.inf), {}, "price_per_mwh has a value beyond"),
        (FRAME.assign(temperature_c=283.0), {}, "°C"),
        (FRAME, {"max_kw": 0}, "max_kw"),
        (FRAME, {"timezone": "Mars/Olympus"}, "not known"),
        (FRAME, {"country": "XX"}, "XX"),
    ],
)
def test_bad_input_is_refused_with_its_cause(frame, settings, cause):
    with pytest.raises(FlexcastError, match=cause):
        fit_asset(frame, **{"max_kw": 100, **settings})


@pytest.mark.parametrize(
    ("day", "cause"), [("2024-07-28", "rows before"), ("2025-01-01", "30 days"), ("soon", "a date")]
)
def test_a_day_that_cannot_be_forecast_is_refused(asset, day, cause):
    with pytest.raises(FlexcastError, match=cause):
        asset.baseline(day)


def test_the_manuals_examples_run_as_they_are_written():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    names = {}

    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)

    assert names["asset"].parameters["flexible"]
    assert len(names["scores"].periods) == 3 * 24
