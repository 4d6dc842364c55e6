from datetime import timedelta

import pytest

from flexcast.models.response.catalogue import TWINS
from flexcast.models.response.twin import thermostat
from flexcast.models.response.twin.cheapest_periods import CheapestPeriodsTwin
from flexcast.models.response.twin.sample import MeterSample
from flexcast.models.response.twin.search import best_twins, tuned_twin
from flexcast.models.response.twin.storage import StorageTwin
from flexcast.models.simulation.batch_plant import BatchDesign
from flexcast.models.simulation.batteries import BatteryDesign
from flexcast.models.simulation.cold_stores import ColdStoreDesign
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.inflexible import LoadDesign, office
from flexcast.models.simulation.threshold_plant import ThresholdDesign, round_the_clock
from tests.learning_assets import HOURLY, metered, situation_of, span, varied_prices

PERIODS = span(28)
PRICES = varied_prices(PERIODS)


def twin_of(simulated, kinds=TWINS):
    kw = metered(FleetFactory(simulated)(timedelta(hours=1))[0], PERIODS, PRICES, HOURLY)
    sample = MeterSample(kw[:-24], situation_of(PRICES))
    model, state = tuned_twin(best_twins(kinds, sample, (), 1)[0], sample)
    return model.name, state[0]


def test_a_batterys_size_and_power_are_recovered_from_behind_a_load():
    battery = BatteryDesign(100, LoadDesign(150, office), storage_hours=3)

    _, twin = twin_of(battery, [StorageTwin()])

    assert [twin["capacity_kwh"], twin["power_kw"]] == pytest.approx([300, 100], rel=0.15)


@pytest.mark.parametrize(
    ("side", "rule"), [("coming", thermostat.AHEAD), ("past", thermostat.FADING)]
)
def test_a_thermostats_rule_is_recovered(side, rule):
    name, twin = twin_of(ColdStoreDesign(100, compares_with=side, trigger_per_mwh=14))

    assert (name, twin["rule"]) == ("thermostat", rule)
    assert twin["threshold_per_mwh"] == pytest.approx(14, rel=0.1)


@pytest.mark.parametrize("least_run_hours", [0, 3])
def test_the_work_and_shortest_run_of_plant_with_a_deadline_are_recovered(least_run_hours):
    _, twin = twin_of(BatchDesign(100, 6, 16, 14, least_run_hours), [CheapestPeriodsTwin()])

    assert [twin["power_kw"], twin["run_hours"]] == pytest.approx([100, 6], rel=0.15)
    assert max(round(twin["least_run_hours"]), 1) == max(least_run_hours, 1)


def test_the_limit_of_plant_with_a_shortest_run_is_recovered():
    name, twin = twin_of(ThresholdDesign(100, 71, round_the_clock, least_run_hours=4))

    assert (name, round(twin["least_run_hours"])) == ("price limit", 4)
    assert twin["threshold_per_mwh"] == pytest.approx(71, abs=1)
