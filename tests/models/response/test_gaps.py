import numpy as np
import pytest

from flexcast.models.response import gaps
from flexcast.models.response.timeline import timeline_of
from tests.learning_assets import HOURLY, span

TIMELINE = timeline_of(HOURLY, span(4))
SWINGS = np.random.default_rng(0).normal(size=96)
BUSY = np.linspace(0.5, 1.5, 96)


def terms(swings):
    values, weights = np.zeros((1, len(gaps.TERMS), 96)), np.ones((1, len(gaps.TERMS)))
    gaps.add_gap_terms(values, weights, swings[None], BUSY[None], TIMELINE, range(96))
    return values[0]


def test_features_are_the_saturated_gaps_of_the_definition():
    t, expected = 40, []
    for term in gaps.TERMS:
        at, (side, rest) = t - term.lag_hours, divmod(term.gap, 12)
        reach, kind = gaps.REACH_HOURS[rest // 3], (np.mean, np.min, np.max)[rest % 3]
        others = [SWINGS[at + 1 : at + 1 + reach], SWINGS[at - reach : at], [0.0]][side]
        z = (SWINGS[at] - kind(others)) / term.scale
        expected.append([*TIMELINE.waves[:, t], BUSY[t]][term.wave] * z / np.sqrt(1 + z * z))

    assert terms(SWINGS)[:, t] == pytest.approx(expected)


def test_tomorrows_prices_are_seen_from_one_in_the_afternoon_and_no_earlier():
    changed = np.where(np.arange(96) >= 48, 5.0, SWINGS)

    moved = terms(changed) != terms(SWINGS)

    assert moved.any(axis=0).argmax() == 24 + 13


def test_the_usual_price_changes_nothing():
    assert not terms(np.zeros(96)).any()


def test_the_gradient_agrees_with_finite_differences():
    random, periods = np.random.default_rng(1), range(37, 72)
    weights, worth = random.normal(size=(1, len(gaps.TERMS))), random.normal(size=(1, 35))

    def value(swings):
        change = np.zeros((1, 1, len(periods)))
        gaps.add_gap_terms(change, weights, swings[None], BUSY[None], TIMELINE, periods)
        return (worth * change).sum()

    expected = [(value(SWINGS + step) - value(SWINGS - step)) / 2e-6 for step in 1e-6 * np.eye(96)]
    gradient = gaps.gap_gradient(weights, SWINGS[None], BUSY[None], TIMELINE, periods, worth)
    assert gradient[0] == pytest.approx(expected, abs=1e-5)
