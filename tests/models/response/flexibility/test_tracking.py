from dataclasses import replace

import numpy as np
import pytest

from flexcast.models.response.flexibility.tracking import price_changes
from tests.flexible_assets import BATTERY, TANK, assets_of, daily_baseline, varied_prices

FUNCTIONS = [replace(f, anticipation=0.3, capacity_kwh=800.0) for f in (TANK, BATTERY)]
ASSETS = assets_of(FUNCTIONS, daily_baseline(1))
PLAN = np.tile(50 + varied_prices(1)[:24] / 2, (2, 1))


def expected_kwh(signals):
    return ASSETS.baseline_kwh + ASSETS.respond(signals).change_kwh


def changes(signals, reference_kwh, used_kwh, now, adaptive):
    energies = ASSETS.baseline_kwh, expected_kwh(signals), reference_kwh, used_kwh
    return price_changes(ASSETS.rows, *energies, now, 1.0, adaptive)


def delivered(reference_kwh, extra_kwh, adaptive):
    """Use over a day on which prices are revised every hour."""
    signals, used_kwh = PLAN.copy(), np.full((2, 24), np.nan)
    for now in range(24):
        signals += changes(signals, reference_kwh, used_kwh, now, adaptive)
        used_kwh[:, now] = expected_kwh(signals)[:, now] + extra_kwh
    return used_kwh


@pytest.mark.parametrize("adaptive", [False, True])
def test_a_fleet_on_plan_or_without_readings_keeps_its_prices(adaptive):
    plan_kwh = expected_kwh(PLAN)
    for used_kwh in (plan_kwh, np.full((2, 24), np.nan)):
        assert not changes(PLAN, plan_kwh, used_kwh, 10, adaptive).any()


@pytest.mark.parametrize("adaptive", [False, True])
def test_periods_that_have_begun_are_left_alone_and_less_use_costs_more(adaptive):
    plan_kwh = expected_kwh(PLAN)
    change = changes(PLAN, plan_kwh - 3 * (np.arange(24) >= 10), plan_kwh, 10, adaptive)
    assert not change[:, :10].any()
    assert (change[:, 10:] > 0).all()


def test_known_parameters_steer_to_a_purchase_that_differs_from_the_plan():
    reference_kwh = expected_kwh(PLAN) + 5 * np.sin(np.arange(24) / 2)
    gap_kwh = np.abs(delivered(reference_kwh, 0.0, adaptive=False) - reference_kwh).mean()
    assert gap_kwh < np.abs(expected_kwh(PLAN) - reference_kwh).mean() / 2


def test_the_adaptive_law_takes_out_much_of_a_load_that_the_model_does_not_know():
    reference_kwh = expected_kwh(PLAN)
    excess_kwh = delivered(reference_kwh, 4.0, adaptive=True) - reference_kwh
    assert np.abs(excess_kwh[:, 12:]).mean() < 0.6 * 4.0
