from datetime import timedelta

import numpy as np
import pytest

from flexcast.models.fleet.renewal import renew
from flexcast.models.fleet.tally import Tally
from flexcast.models.packing import pack
from tests.learned_fleets import DAY, HOURLY

MODELS_KWH = np.full(24, 1000.0)


def renewed(miss_kwh, spot=None, metered=10, panels_kwh=0 * MODELS_KWH):
    """The last of some days, of which so many hours are metered."""
    reported = np.ones(miss_kwh.shape)
    reported[-1, metered:] = 0
    spot = np.zeros(miss_kwh.shape) if spot is None else spot
    days = zip(miss_kwh[::-1] * reported[::-1], reported[::-1], spot[::-1], strict=True)
    tallies = {
        DAY - timedelta(n): Tally(MODELS_KWH, MODELS_KWH, *day, panels_kwh)
        for n, day in enumerate(days)
    }
    return renew(tallies, HOURLY, DAY)


def test_without_readings_it_is_the_models_sum():
    assert renewed(np.ones((1, 24)), metered=0).kwh == pytest.approx(MODELS_KWH)


def test_on_the_first_day_a_miss_is_expected_to_fade():
    drift_kwh = renewed(np.full((1, 24), 200.0)).drift_kwh
    assert drift_kwh[:10] == pytest.approx(200)
    assert 200 >= drift_kwh[10] > drift_kwh[23] > 0


def test_a_lasting_miss_is_learned_whole():
    assert renewed(np.full((20, 24), 200.0)).drift_kwh == pytest.approx(200, rel=0.05)


def test_pure_noise_is_not_chased_and_its_size_is_known():
    expected = renewed(np.random.default_rng(0).laplace(scale=50, size=(40, 24)))
    assert np.abs(expected.drift_kwh[10:]).mean() < 12
    assert expected.error_kwh[10:] == pytest.approx(50, rel=0.15)


def test_an_answer_to_prices_that_no_asset_s_model_has_is_learned_on_the_total():
    spot = np.random.default_rng(0).normal(80, 30, (30, 24))
    miss_kwh = 300 * (0.5 - spot.argsort().argsort() / 23)
    left_kwh = (renewed(miss_kwh, spot).drift_kwh - miss_kwh[-1])[10:]
    assert np.abs(left_kwh).mean() < 0.25 * np.abs(miss_kwh).mean()


def test_a_cloudy_morning_counts_for_more_at_noon_and_for_nothing_at_night():
    panels_kwh = np.maximum(800 * np.sin((np.arange(24) - 5.5) * np.pi / 13), 0)
    random = np.random.default_rng(0)
    cloud = np.append(random.normal(0, 0.25, 27), 0.4)[:, None]
    miss_kwh = cloud * panels_kwh + random.normal(0, 5, (28, 24))

    expected = renewed(miss_kwh, metered=9, panels_kwh=panels_kwh)

    assert expected.drift_kwh[11] > miss_kwh[-1, 8]
    assert expected.drift_kwh[11] == pytest.approx(miss_kwh[-1, 11], rel=0.25)
    assert np.abs(expected.drift_kwh[20:]).max() < 15
    assert expected.error_kwh[14] > 4 * expected.error_kwh[22]


def test_a_tally_that_was_stored_without_panels_has_none():
    tally = Tally.from_bytes(pack(1, [MODELS_KWH] * 5))
    assert np.array_equal([tally.spot_per_mwh, tally.panels_kwh], [MODELS_KWH, 0 * MODELS_KWH])


def test_a_stored_tally_comes_back_whole():
    tally = Tally(*np.random.default_rng(0).normal(size=(6, 25)))
    assert np.array_equal(Tally.from_bytes(tally.to_bytes()).clues, tally.clues)
