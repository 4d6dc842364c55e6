from datetime import timedelta

import numpy as np
import pytest

from flexcast.models.response.timeline import timeline_of
from flexcast.models.response.twin import design
from flexcast.models.response.twin.fitting import TwinFit
from flexcast.models.simulation.batteries import BatteryDesign
from flexcast.models.simulation.cold_stores import ColdStoreDesign
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.inflexible import LoadDesign, office
from tests.learning_assets import HOURLY, USUAL, metered, span, varied_prices

PERIODS = span(28)
PRICES = varied_prices(PERIODS)


def twin_of(simulated):
    kw = metered(FleetFactory(simulated)(timedelta(hours=1))[0], PERIODS, PRICES)
    search = TwinFit(kw[:-24], PRICES - USUAL, PRICES * np.nan, timeline_of(HOURLY, PERIODS))
    return search.refine(search.best(swing_per_mwh=17.0))


def test_a_batterys_size_and_power_are_recovered_from_behind_a_load():
    row = twin_of(BatteryDesign(100, LoadDesign(150, office), storage_hours=3))

    assert row[design.KIND] == design.STORAGE
    assert row[[design.CAPACITY_KWH, design.POWER_KW]] == pytest.approx([300, 100], rel=0.15)


@pytest.mark.parametrize(
    ("side", "kind"), [("coming", design.RULE_AHEAD), ("past", design.RULE_FADING)]
)
def test_a_thermostats_rule_is_recovered(side, kind):
    row = twin_of(ColdStoreDesign(100, compares_with=side, trigger_per_mwh=14))

    assert row[design.KIND] == kind
    assert row[design.THRESHOLD_PER_MWH] == pytest.approx(14, rel=0.1)
