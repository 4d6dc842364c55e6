from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from flexcast.models.fleet import answers
from flexcast.models.fleet.answers import FleetResponse
from tests.learning_assets import (
    HOURLY,
    USUAL,
    day_number,
    history_of,
    noise_kw,
    outlook_for,
    routine_kw,
    shifted_kw,
    span,
    varied_prices,
)

PERIODS = span(25)
PRICES = varied_prices(PERIODS)
SIGNAL = USUAL + 10 * np.sin(np.arange(24) / 2)


@cache
def outlook_of(strength):
    kw = routine_kw(PERIODS) + strength * shifted_kw(PRICES) + noise_kw(PERIODS, 0.3)
    return outlook_for(history_of(PERIODS, kw, PRICES), day_number(22))


def fleet_of(*outlooks, following=None):
    count = len(outlooks)
    sent = np.full((count, 48), np.nan)
    return FleetResponse(HOURLY, outlooks, np.full(count, 100.0), sent, following)


def test_assets_are_predicted_together_as_they_are_alone():
    outlooks, signals = [outlook_of(1), outlook_of(0), outlook_of(2)], PRICES[:72].reshape(3, 24)

    alone = [fleet_of(o).predict(signal)[0] for o, signal in zip(outlooks, signals, strict=True)]

    np.testing.assert_allclose(fleet_of(*outlooks).predict(signals), alone)


def test_a_fleet_that_is_split_into_blocks_answers_as_it_does_whole(monkeypatch):
    outlooks, signals = [outlook_of(1), outlook_of(0), outlook_of(2)], PRICES[:72].reshape(3, 24)
    whole = fleet_of(*outlooks)
    monkeypatch.setattr(answers, "ASSETS_AT_ONCE", 2)

    split = fleet_of(*outlooks)

    np.testing.assert_array_equal(split.predict(SIGNAL), whole.predict(SIGNAL))
    np.testing.assert_array_equal(split.gradient(signals, SIGNAL), whole.gradient(signals, SIGNAL))


def test_an_asset_that_is_not_flexible_keeps_to_its_baseline():
    fleet = fleet_of(replace(outlook_of(1), flexible=False))

    np.testing.assert_array_equal(fleet.predict(SIGNAL), fleet.baseline_kwh)
    assert not fleet.gradient(SIGNAL, kwh=np.ones(24)).any()


def test_the_usual_price_gives_the_baseline():
    usual = np.full((1, 24), outlook_of(1).response.usual_price_per_mwh)
    fleet = fleet_of(outlook_of(1), following=usual)

    np.testing.assert_allclose(fleet.predict(np.full(24, np.nan)), fleet.baseline_kwh, atol=1e-3)


def test_a_dear_night_draws_use_into_the_evening_before():
    signal = USUAL + 30.0 * (np.arange(24) < 8)

    evening_kwh = fleet_of(outlook_of(1)).answer(signal).evening_kwh[0]

    assert len(evening_kwh) == 11
    assert evening_kwh[-1] == pytest.approx(10 * np.tanh(30 / 25), abs=2.5)


def test_the_next_days_published_prices_move_the_days_last_hours():
    cheap, dear = (np.full((1, 24), USUAL + step) for step in (-15, 15))

    more = fleet_of(outlook_of(1), following=dear).predict(SIGNAL)[0]
    more -= fleet_of(outlook_of(1), following=cheap).predict(SIGNAL)[0]

    assert not more[:13].any()
    assert more[-1] > 5


def test_no_price_takes_an_asset_beyond_the_range_it_has_shown():
    outlook = replace(outlook_of(1), range_kwh=np.array([38.0, 62.0]))

    kwh = fleet_of(outlook).predict(USUAL + 1e6 * (-1.0) ** np.arange(24))

    assert (kwh.min(), kwh.max()) == (38, 62)


def test_the_gradient_points_the_way_that_predictions_move():
    fleet = fleet_of(outlook_of(1))
    weights, evening = np.split(np.random.default_rng(0).normal(size=35), [24])

    def value(signal):
        answer = fleet.answer(signal)
        return answer.kwh[0] @ weights + answer.evening_kwh[0] @ evening

    slopes = np.array([value(SIGNAL + step) - value(SIGNAL - step) for step in np.eye(24) / 2])
    gradient = fleet.gradient(SIGNAL, kwh=weights, evening_kwh=evening)[0]
    assert gradient @ slopes > 0.9 * np.linalg.norm(gradient) * np.linalg.norm(slopes)
    assert np.linalg.norm(gradient) == pytest.approx(np.linalg.norm(slopes), rel=0.25)


def test_a_dear_day_is_expected_to_be_followed_by_another():
    dear, typical = np.full(24, USUAL + 30.0), outlook_of(1).typical_signal_per_mwh[None]

    before_a_typical_day = fleet_of(outlook_of(1), following=typical).predict(dear)[0]

    assert fleet_of(outlook_of(1)).predict(dear)[0, -1] > before_a_typical_day[-1] + 1


def test_once_the_next_day_is_fixed_other_signals_no_longer_move_it():
    dear, fleet = np.full(24, USUAL + 30.0), fleet_of(outlook_of(1))
    before = fleet.predict(dear), fleet.predict(SIGNAL)

    fleet.fix_next_day(dear)

    np.testing.assert_allclose(fleet.predict(dear), before[0])
    assert fleet.predict(SIGNAL)[0, -1] > before[1][0, -1] + 1
