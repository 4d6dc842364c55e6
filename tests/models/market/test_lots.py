import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from flexcast.models.market.lots import lots_to_mw, round_to_lots

profiles = st.lists(st.floats(-50, 50), min_size=1, max_size=100).map(np.array)


def test_a_load_of_a_quarter_lot_buys_one_lot_in_four_periods():
    assert round_to_lots(np.full(8, 0.25), np.full(8, 2.0)).tolist() == [0, 1, 0, 0, 0, 1, 0, 0]


@given(profiles)
def test_rounding_errors_never_add_up_to_more_than_half_a_lot(lots):
    rounded = round_to_lots(lots, np.full(len(lots), 60.0))
    assert np.abs(np.cumsum(rounded - lots)).max() <= 0.5 + 1e-9


@given(profiles, st.floats(0, 30))
def test_rounding_never_passes_the_limit(lots, limit):
    assert np.abs(round_to_lots(lots, np.full(len(lots), limit))).max() <= limit + 1e-9


def test_volumes_print_as_whole_lots():
    assert str(lots_to_mw(np.array([3, -7, 0]), 0.1).tolist()) == "[0.3, -0.7, 0.0]"
