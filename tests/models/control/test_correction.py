import numpy as np
import pytest

from flexcast.models.control.correction import correct_signals
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.signals import plan_signals
from flexcast.models.control.steering import Steering
from flexcast.models.market.auction import Purchase, clear
from tests.market_fleets import bid_of, fleet_of, market_of

METHODS = ["resolve", "known", "adaptive"]
NOW = 9


@pytest.fixture(scope="module")
def day():
    """A day planned to be exactly in balance."""
    fleet = fleet_of()
    plan, spot = bid_of(fleet), market_of(fleet)[1]
    purchase = clear(plan.orders, spot, fleet.calendar)
    signals = plan_signals(fleet, plan, purchase, spot, SignalPolicy())
    return fleet, signals, Steering(fleet).predict(signals)


def corrected(day, method, excess_kwh, now=NOW, metered=NOW):
    """When the inflexible load has used more than was foreseen."""
    fleet, signals, expected_kwh = day
    used_kwh = expected_kwh + np.array([[0], [0], [excess_kwh]])
    used_kwh[:, metered:] = np.nan
    purchase, policy = Purchase(expected_kwh.sum(axis=0)), SignalPolicy(correction=method)
    return correct_signals(fleet, purchase, signals, used_kwh, fleet.periods.start + now, policy)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("excess_kwh", [400, -400])
def test_the_stores_make_up_for_a_load_that_is_off_its_forecast(day, method, excess_kwh):
    fleet, signals, expected_kwh = day
    revised = corrected(day, method, excess_kwh)
    change_kwh = (Steering(fleet).predict(revised) - expected_kwh)[:, NOW + 1 : NOW + 4].sum()
    assert change_kwh * np.sign(excess_kwh) < -30
    assert np.array_equal(revised[:, : NOW + 1], signals[:, : NOW + 1])
    assert np.array_equal(revised[2], signals[2])
    assert np.array_equal(revised, revised.round(2))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("metered", [0, NOW])
def test_nothing_changes_without_drift(day, method, metered):
    assert corrected(day, method, 0, metered=metered) == pytest.approx(day[1], abs=0.011)


@pytest.mark.parametrize("method", METHODS)
def test_readings_of_periods_that_have_not_closed_are_not_read(day, method):
    assert np.array_equal(corrected(day, method, 400, metered=24), corrected(day, method, 400))


@pytest.mark.parametrize("method", METHODS)
def test_a_wild_reading_cannot_push_prices_out_of_bounds(day, method):
    revised = corrected(day, method, 1e9)
    assert ((revised >= -100) & (revised <= 500)).all()


def test_firm_prices_and_finished_days_are_never_revised(day):
    assert np.array_equal(corrected(day, "off", 400), day[1])
    assert np.array_equal(corrected(day, "resolve", 400, now=23), day[1])
