from dataclasses import replace

import numpy as np
import pytest

from flexcast.models.diagnostics.grey_box import analyse
from flexcast.models.diagnostics.held_out import HeldOutScore
from flexcast.models.diagnostics.verdict import verdict
from flexcast.models.errors import MissingDataError
from tests.flexible_assets import TANK, daily_baseline, metered, varied_prices

HISTORY = metered(TANK, varied_prices(32), daily_baseline(32))


@pytest.fixture(scope="module")
def sound():
    return analyse(HISTORY)


def test_an_asset_that_obeys_the_model_leaves_only_its_noise(sound):
    assert (sound.fitted_days, sound.held_out_days) == (24, 8)
    assert sound.one_step.one_step_rmse_kwh == pytest.approx(3.0, rel=0.3)
    assert sound.multi_step.multi_step_rmse_kwh == pytest.approx(3.0, rel=0.3)
    assert np.abs(sound.autocorrelation).max() < 0.15
    assert verdict(sound, None).startswith("Trust it. ")


def test_held_out_days_do_not_reach_the_fit(sound):
    kwh = HISTORY.kwh.copy()
    kwh[-24:] += 30
    changed = analyse(replace(HISTORY, kwh=kwh))
    assert changed.multi_step.function == sound.multi_step.function
    assert changed.multi_step.multi_step_rmse_kwh > 2 * sound.multi_step.multi_step_rmse_kwh


def test_a_drifting_load_shows_in_the_autocorrelation():
    drifting = analyse(replace(HISTORY, kwh=HISTORY.kwh + 8 * np.sin(np.arange(768) / 7)))
    assert drifting.autocorrelation[0] > 0.3
    assert "with care" in verdict(drifting, None)
    assert "pattern in time" in verdict(drifting, None)


def test_a_load_that_rises_at_both_extremes_shows_in_the_dependence_on_price():
    odd = analyse(replace(HISTORY, kwh=HISTORY.kwh + (HISTORY.signal[:768] - 100) ** 2 / 100))
    assert odd.on_price.matters
    assert "depend on the price" in verdict(odd, None)


@pytest.mark.parametrize("noise_kwh", [0.0, 3.0])
def test_an_inflexible_load_is_called_that(noise_kwh):
    kwh = daily_baseline(32) + np.random.default_rng(0).normal(0, noise_kwh, 768)
    assert verdict(analyse(replace(HISTORY, kwh=kwh)), None).startswith("No answer to price")


@pytest.mark.parametrize(
    ("rmse_kwh", "opening"),
    [(5, "Trust it. It removes 50%"), (9, "Trust it, with"), (10, "Not yet"), (12, "Do not trust")],
)
def test_the_record_of_the_model_in_use_outranks_a_fresh_fit(sound, rmse_kwh, opening):
    assert verdict(sound, HeldOutScore(14, rmse_kwh, 10.0, 0.0)).startswith(opening)


def test_an_answer_that_no_model_predicts_is_not_called_absent(sound):
    useless = replace(sound, routine_rmse_kwh=sound.multi_step.multi_step_rmse_kwh)
    assert verdict(useless, None).startswith("Do not count on it")


def test_a_small_gain_that_nothing_confirms_is_put_down_to_chance(sound):
    lucky = replace(sound, routine_rmse_kwh=1.1 * sound.multi_step.multi_step_rmse_kwh)
    assert verdict(replace(lucky, answers_price=False), None).startswith("No answer to price")


def test_a_week_is_too_little():
    with pytest.raises(MissingDataError, match=r"10 days .* there are 7\.0"):
        analyse(HISTORY.as_of(HISTORY.first + 7 * 24))
