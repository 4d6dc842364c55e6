from dataclasses import replace

import numpy as np
import pytest

from flexcast.models.control.shaping import asset_swings
from flexcast.models.control.shedding_shares import shedding_shares
from flexcast.models.learning.learner import issue, refit, relearn
from flexcast.models.market.scenarios import RecentPrices
from tests.learned_fleets import DAY, HOURLY, learned
from tests.market_fleets import TOWER, fleet_of


@pytest.mark.parametrize(
    "use", [lambda price: np.where(price > 20, 60.0, 100), lambda price: 100 - 0.3 * price]
)
def test_an_asset_that_sheds_is_told_from_one_that_shifts(use):
    past = learned(TOWER, 21, HOURLY, DAY).history
    shown = past.signal[: len(past.kwh)]
    noise = np.random.default_rng(0).normal(size=len(shown))
    history = replace(past, kwh=use(shown - shown.mean()) + noise)
    fleet = fleet_of()
    shedder = issue(refit(relearn(history), history), history, DAY)
    fleet = replace(fleet, outlooks=(shedder, *fleet.outlooks[1:]))
    assert shedding_shares(fleet) == pytest.approx([1, 0, 0], abs=0.2)


def test_only_a_shedder_is_passed_the_level_of_a_dear_day():
    recent = RecentPrices(np.full(24, 50.0), 50, 20)
    store, shedder = asset_swings(np.full(24, 150.0), recent, np.array([0, 1]), 1, boldness=0.5)
    assert shedder == pytest.approx(100)
    assert np.abs(store).max() < 15
