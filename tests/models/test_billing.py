import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from flexcast.models.billing import bill_day

NAN = np.nan


def tables(limit):
    return arrays(float, (7, 5), elements=st.floats(-limit, limit) | st.sampled_from([0.0, NAN]))


def test_the_customer_who_uses_the_cheap_hour_pays_less():
    # The volume-weighted signal is 75, so the prices are 100 + 50 - 75 and 100 + 150 - 75.
    bills = bill_day(np.array([[2000.0, 0], [1000, 1000]]), np.array([[50.0, 150]] * 2), 100)
    assert bills.amount.tolist() == [150, 250]
    assert bills.flat_amount.tolist() == [200, 200]


@given(tables(5000), tables(4000), st.floats(-100, 500))
def test_bills_add_up_to_the_flat_price_total_to_the_cent(kwh, signal, flat):
    bills = bill_day(kwh, signal, flat)
    cents = np.round(100 * bills.amount)
    assert cents / 100 == pytest.approx(bills.amount, abs=1e-9)
    assert cents.sum() == np.round(100 * bills.flat_amount).sum()
    assert abs(cents.sum() - flat * np.nansum(kwh) / 10) <= 0.5 + 1e-6
    assert bills.flat_amount == pytest.approx(flat * np.nansum(kwh, axis=1) / 1000, abs=0.01)


def test_a_signals_level_changes_no_bill():
    random = np.random.default_rng(0)
    kwh, signal = random.uniform(0, 90, (4, 24)), random.normal(0, 60, (4, 24))
    raised = signal + np.array([[900.0], [0], [-400], [35]])
    assert bill_day(kwh, raised, 80).amount.tolist() == bill_day(kwh, signal, 80).amount.tolist()


@pytest.mark.parametrize("price", [0.0, -50.0, NAN])
def test_a_constant_signal_gives_the_flat_bill(price):
    bills = bill_day(np.array([[100.0, 300], [50, 0]]), np.full((2, 2), price), 80)
    assert bills.amount.tolist() == [32, 4]


@pytest.mark.parametrize("left_kwh", [0.0, 1e-9, -1e-9])
def test_bills_stay_bounded_when_export_cancels_use(left_kwh):
    kwh = np.array([[1000.0, 0], [0, -1000 + left_kwh]])
    assert bill_day(kwh, np.array([[50.0, 150]] * 2), 100).amount.tolist() == [100, -100]


def test_a_gap_in_cheap_hours_does_not_penalise_steady_use():
    kwh = np.array([[NAN, 500.0, 500], [500, 500, 500], [NAN, NAN, NAN]])
    bills = bill_day(kwh, np.array([[0.0, 100, 200]] * 3), 100)
    assert bills.amount.tolist() == [100, 150, 0]


def test_an_empty_fleet_has_no_bills():
    assert bill_day(np.empty((0, 24)), np.empty((0, 24)), 80).amount.size == 0


def test_a_signals_level_does_not_move_a_cent_between_equal_customers():
    random = np.random.default_rng(0)
    for _ in range(100):
        kwh = np.tile(random.uniform(0, 90, (2, 24)).round(3), (3, 1))
        signal = np.tile(random.normal(80, 40, 24).round(2), (6, 1))
        raised = signal + 123.45 * np.eye(6, 1)
        assert np.array_equal(bill_day(kwh, raised, 80).amount, bill_day(kwh, signal, 80).amount)
