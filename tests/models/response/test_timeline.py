import numpy as np
import pytest

from flexcast.models.response.timeline import Novelty, daily_means, routine_of, timeline_of
from tests.learning_assets import HOURLY, routine_kw, span

PERIODS = span(14)
TIMELINE = timeline_of(HOURLY, PERIODS)


def test_a_routine_has_no_novelty():
    novelty = Novelty(TIMELINE, np.ones(len(PERIODS), bool)).of(routine_kw(PERIODS)[None])

    np.testing.assert_allclose(novelty, 0, atol=1e-12)


def test_a_surprise_is_weighted_by_how_well_the_routine_is_known():
    kw = np.zeros(len(PERIODS))
    kw[24] = 1.0

    novelty = Novelty(TIMELINE, np.ones(len(PERIODS), bool)).of(kw[None], first=24)

    earlier = 0.5**0.1
    assert novelty[0, 0] == pytest.approx(np.sqrt(earlier / (earlier + 1)))


def test_working_days_stand_in_for_days_off_that_were_not_seen():
    hours = np.arange(24.0)

    assert routine_of(np.tile(hours, 3), TIMELINE) == pytest.approx(np.tile(hours, 2), abs=1e-3)


def test_a_days_mean_skips_gaps():
    values = np.full(len(PERIODS), np.nan)
    values[[1, 5]] = 2.0, 4.0

    np.testing.assert_array_equal(daily_means(values, TIMELINE)[[0, 23, 24]], [3, 3, np.nan])
