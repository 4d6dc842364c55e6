import numpy as np

from flexcast.models.market.profiles import Profiles, choose_profiles
from flexcast.models.market.scenarios import RecentPrices, Scenarios


def charge_when_cheapest(price):
    return 1.0 * (price == price.min(axis=1, keepdims=True))


def offered_hours(probability, count):
    """Each of four kinds of day has its own cheap hour."""
    price = 50 - 40 * np.eye(24)[[2, 8, 13, 22]].repeat(10, axis=0)
    price += np.random.default_rng(0).normal(size=price.shape)
    recent = RecentPrices(price.mean(axis=0), 50.0, 10.0)
    scenarios = Scenarios(price, np.repeat(probability, 10) / 10, recent)
    return set(choose_profiles(scenarios, charge_when_cheapest, count).kwh.argmax(axis=1))


def test_with_blocks_enough_each_kind_of_day_gets_its_own_optimum():
    assert offered_hours([0.25] * 4, count=24) == {2, 8, 13, 22}


def test_with_too_few_blocks_the_most_probable_days_are_served():
    assert offered_hours([0.05, 0.5, 0.4, 0.05], count=2) == {8, 13}


def test_for_a_linear_answer_the_profile_made_for_the_nearest_prices_has_the_most_surplus():
    made_for, real = np.random.default_rng(0).normal(60, 30, (2, 20, 24))
    profiles = Profiles(made_for, 500 - 3 * made_for)
    accepted = (profiles.values() - real @ profiles.kwh.T).argmax(axis=1)
    assert np.array_equal(accepted, np.linalg.norm(real[:, None] - made_for, axis=2).argmin(axis=1))
