import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from flexcast.models import billing
from flexcast.models.billing import Terms

NAN = np.nan


def terms(flat, contracts, markup=0.0, probed=False):
    count = len(contracts)
    return Terms(flat, tuple(contracts), np.full(count, markup), np.full(count, probed))


def bill_day(kwh, signal, flat):
    """A fleet that is all in the pool."""
    return billing.bill_day(kwh, signal, np.zeros(kwh.shape[1]), terms(flat, ["pool"] * len(kwh)))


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


# In MWh: 2 at a negative price, 1 at a dear one, and half a MWh fed in. The net use is 2.5.
USE_KWH, SPOT = np.array([[2000.0, 1000, -500]]), np.array([-20.0, 150, 60])
AT_SPOT = -40 + 150 - 30 + 2.5 * 4


@pytest.mark.parametrize(
    ("contract", "signal", "amount"),
    [
        ("fixed", [-20, 150, 60], 2.5 * (80 + 4)),
        ("spot", [80, 80, 80], AT_SPOT),
        ("tailored", [-30, 150, 70], -60 + 150 - 35 + 2.5 * 4),
        ("tailored", [-30, 190, 60], AT_SPOT),  # Its signal would give 110.
        ("tailored", [-30, NAN, NAN], -60 + 150 - 30 + 2.5 * 4),
        ("pool", [-30, 190, 60], 2.5 * (80 + 4)),
    ],
)
def test_each_contract_bills_as_worked_out_by_hand(contract, signal, amount):
    bills = billing.bill_day(USE_KWH, np.array([signal], float), SPOT, terms(80, [contract], 4.0))
    assert (bills.amount, bills.spot_amount, bills.flat_amount) == (amount, AT_SPOT, 200)


def test_a_pool_with_export_and_negative_signals_is_billed_as_by_hand_beside_other_contracts():
    # The signal deviates by -100 and +100, so the timings are -200 and -200, on shares of 4 to 2.
    kwh = np.array([[3000.0, 1000], [0, -2000], [9000, 0], [0, 9000]])
    signal, agreed = (
        np.array([[-50.0, 150]] * 4),
        terms(100, ["pool", "pool", "spot", "fixed"], 1.0),
    )
    bills = billing.bill_day(kwh, signal, signal[0], agreed)
    assert bills.amount.tolist() == [470.67, -268.67, -441, 909]


def test_identical_offices_pay_the_flat_price_however_they_are_probed():
    random = np.random.default_rng(0)
    kwh, probes = np.tile([10.0] * 12 + [40.0] * 12, (100, 1)), random.normal(80, 60, (100, 24))
    bills = billing.bill_day(kwh, probes, np.zeros(24), terms(80, ["pool"] * 100, probed=True))
    assert bills.amount.tolist() == [48] * 100


@given(tables(5000), tables(4000), st.floats(-50, 50))
def test_a_tailored_customer_never_pays_more_than_at_spot(kwh, signal, markup):
    spot = np.array([-80.0, 0, 35.5, 410, 90])
    tailored, on_spot = (
        billing.bill_day(kwh, signal, spot, terms(80, [contract] * 7, markup))
        for contract in ("tailored", "spot")
    )
    assert (tailored.amount <= on_spot.amount).all()
    assert (tailored.spot_amount == on_spot.amount).all()
