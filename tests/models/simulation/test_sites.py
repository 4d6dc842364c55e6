import numpy as np
import pytest

from flexcast.models.simulation.inflexible import LoadDesign, office
from flexcast.models.simulation.price_feed import FeedDesign
from flexcast.models.simulation.sites import SiteDesign
from flexcast.models.simulation.threshold_plant import ThresholdDesign, round_the_clock
from flexcast.models.simulation.time_of_use import EVENING_PEAK
from tests.simulated_days import FLAT, HOUR, START, alone, run


def site(feed=None, **choices):
    """Its meter shows over 10 kW just when its controller sees a price below 60."""
    plant = ThresholdDesign(100, 60, round_the_clock)
    return alone(SiteDesign(plant, LoadDesign(10, office), feed or FeedDesign(), **choices))


def test_the_controller_adds_its_tariff():
    on = run(site(FeedDesign(EVENING_PEAK)), 0 * FLAT, days=1)[0] > 10
    assert np.flatnonzero(~on).tolist() == [17, 18, 19, 20]


@pytest.mark.parametrize(("fetch_hour", "first_on"), [(None, 3), (14, 14)])
def test_a_revision_is_heard_only_at_the_next_fetch(fetch_hour, first_on):
    (asset,) = site(FeedDesign(fetch_hour=fetch_hour))
    used = [asset.step(START + t * HOUR, FLAT[t:] * (t < 3)) for t in range(24)]
    assert np.flatnonzero(np.array(used) > 10)[0] == first_on


@pytest.mark.parametrize(
    "trouble", [{"outages_per_year": 50}, {"feed": FeedDesign(switched_off_per_year=50)}]
)
def test_trouble_comes_at_the_same_times_whatever_the_price(trouble):
    on, again = (run(site(**trouble), price + 0 * FLAT, days=60)[0] > 10 for price in (0, 50))
    assert np.array_equal(on, again)
    assert 0.05 < on.mean() < 0.95
