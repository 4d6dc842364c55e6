import numpy as np
import pytest

from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.answers import expected_kwh
from flexcast.models.fleet.progress import DayInProgress
from flexcast.models.fleet.renewal import renew
from flexcast.models.market.intraday_policy import IntradayPolicy
from flexcast.models.trading.correct import Target, correct_day
from flexcast.models.trading.expect import tally_day
from tests.market_fleets import fleet_of, market_of

METHODS = ["resolve", "known", "adaptive"]
NOW = 9
LATER = np.repeat([0, 1, -1, 0], [NOW + 1, 3, 3, 24 - NOW - 7])
DEAR_IMBALANCE = IntradayPolicy(imbalance_fee_per_mwh=300)


@pytest.fixture(scope="module")
def day():
    """A day that is exactly in balance under the spot price."""
    fleet = fleet_of()
    signals = np.tile(market_of(fleet)[1].round(2), (3, 1))
    return fleet, signals, expected_kwh(fleet, signals)


def corrected(day, method, excess_kwh, now=NOW, metered=NOW, hears=(1, 1, 1)):
    """When the inflexible load has used more than was foreseen, and the position has shifted."""
    fleet, signals, kwh = day
    used_kwh = kwh + np.array([[0], [0], [excess_kwh]])
    used_kwh[:, metered:] = np.nan
    period, policy = fleet.periods.start + now, SignalPolicy(correction=method)
    known = DayInProgress(fleet, period, signals, np.nan * signals, used_kwh, signals[0])
    expected = renew({fleet.day: tally_day(known, policy)}, fleet.calendar, fleet.day)
    target, revisable = (
        Target(kwh.sum(axis=0) - excess_kwh * LATER, 0.0, expected),
        np.array(hears, bool),
    )
    revised = correct_day(known, target, revisable, policy, DEAR_IMBALANCE)
    return np.where(np.isnan(revised), signals, revised)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("excess_kwh", [400, -400])
def test_the_stores_close_a_gap_to_the_position(day, method, excess_kwh):
    fleet, signals, kwh = day
    revised = corrected(day, method, excess_kwh)
    change_kwh = (expected_kwh(fleet, revised) - kwh)[:, NOW + 1].sum()
    assert change_kwh * np.sign(excess_kwh) < -30
    assert np.array_equal(revised[:, : NOW + 1], signals[:, : NOW + 1])
    assert np.array_equal(revised[2], signals[2])
    assert np.array_equal(revised, revised.round(2))


@pytest.mark.parametrize("method", METHODS)
def test_a_controller_that_does_not_hear_revisions_gets_none(day, method):
    changed = (corrected(day, method, 400, hears=(0, 1, 1)) != day[1]).any(axis=1)
    assert changed.tolist() == [False, True, False]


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
