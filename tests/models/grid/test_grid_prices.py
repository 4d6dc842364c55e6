import numpy as np
import pytest

from flexcast.models.grid.conditions import Condition
from flexcast.models.grid.grid_options import GridOptions
from flexcast.models.grid.grid_prices import steer_for_grid
from flexcast.models.simulation.buildings import BuildingDesign
from flexcast.models.simulation.inflexible import LoadDesign, office
from flexcast.models.simulation.water import TowerDesign
from tests.learned_fleets import DAY, HOURLY, learned_fleet

DESIGNS = (TowerDesign(600), BuildingDesign(700), LoadDesign(500, office))
FLAT = np.full((3, 24), 80.0)
UNTAILORED = GridOptions(tailor=False)
CO2 = np.repeat([100.0, 300.0, 100.0, 300.0], 6)


def forecast(group, quantity, values):
    return Condition(group, quantity, 3600 * np.array(HOURLY.periods_of(DAY)), values)


def test_without_conditions_signals_stay_as_they_are():
    steering = steer_for_grid(learned_fleet(*DESIGNS), FLAT, [], GridOptions())
    assert np.array_equal(steering.signals, FLAT)
    assert steering.notes == ()


def test_dirty_hours_cost_more_for_assets_that_answer_prices():
    dirty = [forecast("", "co2_g_per_kwh", CO2)]
    signals = steer_for_grid(learned_fleet(*DESIGNS), FLAT, dirty, UNTAILORED).signals
    assert signals[0] == pytest.approx(80 + 20 * np.tanh((CO2 - 200) / 100), abs=0.006)
    assert np.array_equal(signals[2], FLAT[2])


def test_tailored_prices_differ_by_asset_and_still_follow_the_problem():
    dirty = [forecast("", "co2_g_per_kwh", CO2)]
    tower, building, _ = steer_for_grid(learned_fleet(*DESIGNS), FLAT, dirty, GridOptions()).signals
    assert not np.array_equal(tower, building)
    assert np.corrcoef([CO2, tower, building])[0].min() > 0.8
    assert np.abs(tower - 80).max() <= 20


def test_high_voltage_lowers_the_price_on_its_own_feeder_only():
    fleet = learned_fleet(*DESIGNS, groups=("sunny", "shaded", None))
    noon = np.where(np.arange(24) == 12, 1.1, 1.0)
    signals = steer_for_grid(
        fleet, FLAT, [forecast("sunny", "voltage_pu", noon)], UNTAILORED
    ).signals
    assert np.argwhere(signals != FLAT).tolist() == [[0, 12]]
    assert signals[0, 12] < 62


@pytest.mark.parametrize("limits_kw", [{}, {"west": 2000}])
def test_a_neighbours_peak_makes_that_hour_the_dearest(limits_kw):
    fleet = learned_fleet(*DESIGNS, groups=("west",) * 3, limits_kw=limits_kw)
    load = [forecast("west", "feeder_load_kw", np.where(np.arange(24) == 18, 1400.0, 100.0))]
    signals = steer_for_grid(fleet, FLAT, load, UNTAILORED).signals
    assert signals[:2].argmax(axis=1).tolist() == [18, 18]


def test_a_fleet_with_nothing_to_steer_is_left_alone():
    dirty = [forecast("", "co2_g_per_kwh", CO2)]
    steering = steer_for_grid(learned_fleet(DESIGNS[2]), FLAT[:1], dirty, GridOptions())
    assert np.array_equal(steering.signals, FLAT[:1])
    assert "no asset is known to answer prices" in steering.notes[0]


@pytest.mark.parametrize(("group", "cause"), [("wets", "for 'wets' have no"), ("", "without a")])
def test_a_load_that_reaches_no_asset_is_said_to_have_no_effect(group, cause):
    fleet = learned_fleet(*DESIGNS, groups=("west",) * 3)
    steering = steer_for_grid(fleet, FLAT, [forecast(group, "feeder_load_kw", CO2)], UNTAILORED)
    (note,) = steering.notes
    assert cause in note
    assert np.array_equal(steering.signals, FLAT)


@pytest.mark.parametrize(
    "setting", [{"limits_kw": {"a": 0}}, {"swing_per_mwh": np.nan}, {"nominal_frequency_hz": -1}]
)
def test_a_senseless_setting_is_refused_by_name(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        GridOptions(**setting)
