from datetime import timedelta

import numpy as np
import pytest

from flexcast.models.simulation.buildings import BuildingDesign
from flexcast.models.simulation.fleets import (
    DRAWN_FLEETS,
    FLEETS,
    FleetFactory,
    mixed_fleet,
    named_fleet,
)
from flexcast.models.simulation.vehicles import CarParkDesign
from flexcast.models.simulation.water import TowerDesign
from tests.simulated_days import FLAT, HOUR, START, WAVE, run


@pytest.mark.parametrize("name", [*FLEETS, *DRAWN_FLEETS])
def test_assets_keep_within_their_power_under_wild_prices(name):
    assets = named_fleet(name)(HOUR)
    used = run(assets, np.resize([-500.0, 4000.0, 0.0, 90.0, 90.0], 24))
    assert len({asset.asset_id for asset in assets}) == len(assets)
    assert np.all(np.abs(used).max(axis=1) <= [asset.max_kw + 1e-9 for asset in assets])


@pytest.mark.parametrize("name", ["mixed", "city", "industrial"])
def test_flexible_assets_pay_less_by_moving_energy_and_loads_do_not_move(name):
    assets = FLEETS[name](HOUR)
    flat, moved = run(FLEETS[name](HOUR), FLAT), run(assets, WAVE)
    for asset, before, after in zip(assets, flat, moved, strict=True):
        if asset.asset_id.startswith("load"):
            assert np.array_equal(before, after)
        else:
            assert after @ np.tile(WAVE, 6) < before @ np.tile(WAVE, 6)
            assert after.sum() == pytest.approx(before.sum(), rel=0.08)


@pytest.mark.parametrize("minutes", [15, 30])
def test_use_hardly_depends_on_the_period(minutes):
    hourly = run(mixed_fleet(HOUR), WAVE).sum(axis=0)
    finer = run(mixed_fleet(timedelta(minutes=minutes)), WAVE, minutes=minutes).sum(axis=0)
    assert np.abs(finer.reshape(len(hourly), -1).sum(axis=1) - hourly).sum() < 0.07 * hourly.sum()


def test_a_seed_fixes_the_noise():
    first, again, other = (run(mixed_fleet(HOUR, seed), WAVE, days=1) for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_tower_pumps_steadily_under_a_flat_price():
    pumped = run(FleetFactory(TowerDesign(100, utilisation=0.4))(HOUR), FLAT)[0, 48:]
    assert np.all(np.abs(pumped - 40) < 10)


def test_a_tower_follows_recorded_demand_across_its_gaps():
    demand = np.repeat([1.0, 3.0], 24 * 10)
    demand[5] = np.nan
    tower = FleetFactory(TowerDesign(100, utilisation=0.4))(HOUR, water_demand=[demand])
    daily_kw = run(tower, FLAT, days=20).reshape(20, 24).mean(axis=1)
    assert daily_kw[[8, 19]] == pytest.approx([20, 60], rel=0.06)


def test_a_building_stays_comfortable_and_uses_more_in_the_cold():
    totals = []
    for outdoor_c in (-5.0, 10.0):
        (building,) = FleetFactory(BuildingDesign(100))(HOUR, 0, lambda _, c=outdoor_c: c)
        totals.append(0.0)
        for t in range(24 * 6):
            totals[-1] += building.step(START + t * HOUR, np.roll(WAVE, -t))
            assert 19 <= building.indoor_c <= 24
    assert totals[0] > 1.8 * totals[1]


def test_vehicles_get_the_same_energy_whatever_the_price():
    park = FleetFactory(CarParkDesign(100, arrival_hour=7, stay_hours=10))
    flat, moved = (run(park(HOUR), prices).reshape(6, 24) for prices in (FLAT, WAVE))
    assert moved.sum(axis=1) == pytest.approx(flat.sum(axis=1), rel=1e-4)
    assert not np.allclose(moved, flat)


@pytest.mark.parametrize("name", DRAWN_FLEETS)
def test_a_drawn_fleet_is_fixed_by_its_name(name):
    first, again, other = (run(named_fleet(f"{name}-{n}")(HOUR), WAVE, days=1) for n in (3, 3, 4))
    assert np.array_equal(first, again)
    assert first.sum() != other.sum()


@pytest.mark.parametrize("name", ["", "random-", "random--1", "mixed-1", "homes-x", "my:fleet"])
def test_other_names_are_no_fleet(name):
    assert named_fleet(name) is None


@pytest.mark.parametrize("name", DRAWN_FLEETS)
def test_a_drawn_fleet_uses_as_much_at_any_period(name):
    hourly, finer = (
        run(named_fleet(name)(timedelta(minutes=m))[:30], WAVE, minutes=m).sum() for m in (60, 15)
    )
    assert finer == pytest.approx(hourly, rel=0.05)


def test_a_fleet_states_the_tariff_of_each_group_of_homes():
    fleet = named_fleet("homes")
    assert {home.group for home in fleet(HOUR)} == set(fleet.tariffs)


def test_a_tower_with_rising_losses_moves_less_when_all_prices_are_higher():
    tower = FleetFactory(TowerDesign(100, full_swing_per_mwh=0.5, rising_losses=0.4))
    low, high = (run(tower(HOUR), WAVE / 4 + level)[0, 48:].std() for level in (0, 300))
    assert high < 0.5 * low
