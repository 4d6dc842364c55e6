import numpy as np
import pytest

from flexcast.models.response import ranks
from flexcast.models.response.timeline import timeline_of
from tests.learning_assets import HOURLY, span

TIMELINE = timeline_of(HOURLY, span(4))
PRICES = np.random.default_rng(0).normal(size=96).astype(np.float32)
BUSY = np.linspace(0.5, 1.5, 96, dtype=np.float32)


def terms(prices, periods=range(96)):
    values = np.zeros((1, len(ranks.RANK_TERMS), len(periods)), np.float32)
    weights = np.ones((1, len(ranks.RANK_TERMS)))
    ranks.add_rank_terms(values, weights, prices[None], BUSY[None], TIMELINE, periods)
    return dict(zip(ranks.RANK_TERMS, values[0], strict=True))


def test_a_term_marks_the_cheapest_hours_of_its_window():
    night = np.arange(24 + 22, 48 + 7)
    cheapest = PRICES[night].argsort().argsort() < 3

    term = terms(PRICES)[ranks.RankTerm(ranks.LATE_NIGHT, 3)]

    assert term[night] == pytest.approx(2 * (cheapest - 3 / 9), abs=1e-5)
    assert not term[48 + 7 : 48 + 22].any()


def test_equal_prices_share_the_hours():
    assert np.abs(list(terms(np.full(96, 0.3, np.float32)).values())).max() < 1e-6


def test_a_part_of_the_timeline_has_the_same_terms_as_the_whole():
    whole, part = terms(PRICES), terms(PRICES, range(49, 70))

    for term in ranks.RANK_TERMS:
        np.testing.assert_array_equal(part[term], whole[term][49:70])
