from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from flexcast.models.simulation.homes.base_load import BaseLoadDesign, Recording
from flexcast.models.simulation.homes.cars import CarDesign, Session
from flexcast.models.simulation.homes.heat_pumps import HeatPumpDesign
from flexcast.models.simulation.homes.home import HomeDesign
from flexcast.models.simulation.homes.home_batteries import HomeBatteryDesign
from flexcast.models.simulation.homes.water_heaters import WaterHeaterDesign
from tests.simulated_days import FLAT, HOUR, START, WAVE, alone, run

EMPTY = HomeDesign(BaseLoadDesign(mean_kw=0))
FIRST_HOUR = START.timestamp() / 3600


def car_home(*sessions, **choices):
    times = tuple(Session(FIRST_HOUR + a, FIRST_HOUR + b, kwh) for a, b, kwh in sessions)
    return replace(EMPTY, car=CarDesign(10, sessions=times, **choices))


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("choices", "kwh_by_hour"),
    [
        ({"mode": "at once"}, {17: 5, 18: 10, 19: 10}),
        ({"mode": "cheapest"}, {27: 10, 28: 10, 29: 5}),
        ({"mode": "limit", "limit_per_mwh": 80}, {21: 10, 22: 10, 23: 5}),
    ],
)
def test_a_car_charges_when_its_mode_says(choices, kwh_by_hour, minutes):
    home = alone(car_home((17.5, 32, 25), **choices), minutes)
    used = run(home, WAVE, days=2, minutes=minutes).reshape(48, -1).sum(axis=1)
    assert {hour: kwh for hour, kwh in enumerate(used) if kwh} == pytest.approx(kwh_by_hour)


def test_a_car_that_leaves_early_makes_it_up_later_or_pays_elsewhere():
    home = alone(car_home((17, 20, 40), (41, 56, 25)))
    assert run(home, WAVE, days=3).sum() == pytest.approx(55)
    assert home[0].other_cost == pytest.approx(10 * 0.3)


def test_a_relay_heats_water_in_the_cheapest_hours():
    design = WaterHeaterDesign(tank_kwh=30, cheapest_hours=6)
    used = run(alone(replace(EMPTY, water_heater=design)), WAVE, days=20).reshape(20, 24)
    assert used[:, WAVE <= 50].sum() == pytest.approx(used.sum())


@pytest.mark.parametrize("rule", ["rank", "levels", "block"])
def test_a_heat_pump_moves_its_use_to_cheaper_hours(rule):
    design = replace(EMPTY, heat_pump=HeatPumpDesign(rule=rule))
    flat, moved = (run(alone(design), prices)[0, 48:] for prices in (FLAT, WAVE))
    assert moved @ np.tile(WAVE, 4) < 0.93 * flat @ np.tile(WAVE, 4)
    assert moved.sum() == pytest.approx(flat.sum(), rel=0.06)


def test_a_cold_house_has_a_cost():
    mild, harsh = (
        alone(replace(EMPTY, heat_pump=HeatPumpDesign(rule="block", blocked_hours=hours)))
        for hours in (1, 14)
    )
    run(mild + harsh, np.arange(24.0))
    assert mild[0].other_cost == 0 < harsh[0].other_cost


@pytest.mark.parametrize("seed", range(3))
def test_a_battery_earns_what_a_linear_programme_does(seed):
    prices, design = np.random.default_rng(seed).uniform(0, 300, 24), HomeBatteryDesign()
    home = alone(replace(EMPTY, battery=design))
    run(home, prices, days=2)
    worn = home[0].other_cost
    used = np.array([home[0].step(START + (48 + t) * HOUR, np.roll(prices, -t)) for t in range(24)])
    cost = used @ prices - 60 * used[used < 0].sum() + 1000 * (home[0].other_cost - worn)
    eye = np.eye(24)
    best = linprog(
        np.r_[prices / 0.95 + 10, 10 - (prices - 60) * 0.95, np.zeros(24)],
        A_eq=np.hstack([-eye, eye, eye - np.roll(eye, 1, axis=0)]),
        b_eq=np.zeros(24),
        bounds=[(0, 4 * 0.95)] * 48 + [(0, 10)] * 24,
    )
    assert cost == pytest.approx(best.fun, rel=0.02)


def test_a_drawn_base_load_has_its_mean():
    home = alone(HomeDesign(BaseLoadDesign(mean_kw=0.5)), temperature=lambda _: 9.0)
    assert run(home, FLAT, days=100).mean() == pytest.approx(0.5, rel=0.1)


def test_panels_follow_the_sunshine_forecast():
    design = HomeDesign(BaseLoadDesign(mean_kw=0, panels_kw=5))
    used = run(alone(design, irradiance=lambda start: 500.0 * (start.hour == 12)), FLAT, days=30)
    by_hour = used.reshape(30, 24).mean(axis=0)
    assert np.flatnonzero(by_hour).tolist() == [12]
    assert by_hour[12] == pytest.approx(-2.4, rel=0.15)


def test_a_recorded_load_is_played_from_its_first_day():
    recording = Recording(int(FIRST_HOUR // 24) - 1, np.repeat([1.0, 2.0], 96))
    used = run(alone(HomeDesign(BaseLoadDesign(recorded_load=recording))), FLAT, days=2)
    assert used.reshape(2, 24).sum(axis=1).tolist() == [48, 24]
