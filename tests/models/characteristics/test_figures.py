from dataclasses import asdict, replace

import numpy as np
import pytest

from flexcast.models.characteristics.figures import (
    COLUMNS,
    characterise,
    characteristics_of,
    rarely_tested,
)
from flexcast.models.characteristics.index import flexibility_index, reference_penalties
from flexcast.models.characteristics.linear import LinearFunction
from tests.flexible_assets import BATTERY, TANK, USUAL, daily_baseline, metered, varied_prices


def figures_of(function, mean_kw=40):
    return characterise(metered(function, varied_prices(35), daily_baseline(35, mean_kw=mean_kw)))


def test_characteristics_are_read_off_a_step_response():
    change_kw = np.zeros(97)
    change_kw[46:57] = [2, 4, 0, 0, -3, -6, -10, -5, 0, 4, 2]
    assert asdict(characteristics_of(LinearFunction(0.5, 20.0, change_kw, np.full(97, 0.1)))) == {
        "delay_hours": 1.0,
        "time_to_peak_hours": 1.0,
        "size_kw": 10.0,
        "duration_hours": 2.0,
        "energy_moved_kwh": 12.0,
        "rebound_kwh": 3.0,
        "preload_kwh": 3.0,
    }


def test_the_index_is_the_share_of_the_penalty_saved():
    penalty = np.array([1.0, 0.0, 2.0])
    assert flexibility_index(penalty, np.array([5, 20, 5]), np.full(3, 10)) == 0.5
    assert flexibility_index(penalty, np.array([-15, 0, -15]), np.full(3, -10)) == 0.5
    assert flexibility_index(penalty, np.zeros(3), np.zeros(3)) == 0


@pytest.mark.parametrize("period_hours", [0.25, 1.0])
def test_reference_penalties_last_as_long_as_the_paper_says(period_hours):
    hours = {name: p.sum() * period_hours for name, p in reference_penalties(period_hours).items()}
    assert hours == {"wind": 36, "solar": 3 * 16, "ramp": 3 * 4}


def test_a_larger_store_moves_more_energy_for_longer_and_suits_the_wind():
    small, large = (figures_of(replace(TANK, capacity_kwh=kwh)) for kwh in (60.0, 900.0))
    assert tuple(small) == COLUMNS
    for name in ("energy_moved_kwh", "duration_hours", "index_wind", "index_solar"):
        assert large[name] > 1.5 * small[name] > 0
    assert small["index_ramp"] > small["index_solar"] > small["index_wind"]


def test_a_battery_with_no_net_use_has_indices_of_an_ordinary_size():
    figures = figures_of(BATTERY, mean_kw=0)
    assert all(0 < figures[name] < 2 for name in ("index_wind", "index_solar", "index_ramp"))


def test_only_a_price_that_moves_now_and_then_calls_for_more_history():
    events = np.where(np.arange(900) % 100 < 4, 500.0, USUAL)
    signals = events, varied_prices(35), np.full(900, USUAL)
    found = [rarely_tested(metered(TANK, signal, daily_baseline(35))) for signal in signals]
    assert found == [True, False, False]


def test_an_inflexible_asset_ranks_last_and_an_untested_one_not_at_all():
    figures = figures_of(replace(TANK, up_share=0.0, down_share=0.0))
    assert [name for name, value in figures.items() if value] == ["step_per_mwh"]
    assert characterise(metered(TANK, np.full(900, USUAL), daily_baseline(35))) == {}
