from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexcast.models.response.flexibility.fitting import fit
from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.flexibility.online import (
    INFORMED_HOURS,
    STATE_OF_CHARGE,
    USUAL_PRICE,
    adopt,
    follow,
    function_of,
    new_track,
)
from tests.flexible_assets import (
    BATTERY,
    HOURLY,
    QUARTERLY,
    TANK,
    USUAL,
    assets_of,
    daily_baseline,
    first_period,
    metered,
    response_error,
    varied_prices,
)

FIRST = first_period()
HISTORY = metered(TANK, varied_prices(28), daily_baseline(28))


def followed(history, track=None, begin=0, end=None):
    track = new_track(history.max_kw) if track is None else track
    kwh, signal = history.kwh[begin:end], history.signal[begin:]
    return follow(track, history.calendar, history.max_kw, history.first + begin, kwh, signal)


def error_of(track, true, calendar=HOURLY, mean_kw=40):
    return response_error(function_of(track), true, calendar, mean_kw, track[USUAL_PRICE])


@pytest.mark.parametrize("calendar", [HOURLY, QUARTERLY])
@pytest.mark.parametrize(("true", "mean_kw"), [(TANK, 40), (BATTERY, 0), (BATTERY, -20)])
def test_two_weeks_make_the_generic_prior_usable_without_a_fit(calendar, true, mean_kw):
    baseline_kwh = daily_baseline(14, calendar, mean_kw)
    track = followed(metered(true, varied_prices(14, calendar), baseline_kwh, calendar))
    assert response_error(FlexibilityFunction.generic(100), true, calendar, mean_kw) > 0.6
    assert error_of(track, true, calendar, mean_kw) < 0.35


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("calendar", [HOURLY, QUARTERLY])
@pytest.mark.parametrize("fitted", [False, True])
def test_a_halved_capacity_is_followed_within_seven_days(calendar, seed, fitted):
    halved, change = replace(TANK, capacity_kwh=150.0), 28 * calendar.periods_per_day
    inputs = varied_prices(35, calendar, seed), daily_baseline(35, calendar), calendar, seed
    history = metered(TANK, *inputs)
    before = followed(history, end=change)
    if fitted:
        found = fit(history.as_of(history.first + change), function_of(before))
        before = adopt(before, found.function, found.state_of_charge)
    after = followed(metered(halved, *inputs), before, begin=change)
    assert function_of(after).capacity_kwh == pytest.approx(150, rel=0.3)
    assert error_of(after, halved, calendar) < 0.6 * error_of(before, halved, calendar)


@pytest.mark.parametrize("level", [USUAL, 0.0, -50.0, 3000.0, np.nan])
def test_a_month_of_flat_prices_moves_no_parameter(level):
    before = followed(HISTORY)
    kwh = np.random.default_rng(0).normal(30, 25, 31 * 24)
    after = follow(before, HOURLY, 100.0, HISTORY.now, kwh, np.full(33 * 24, level))
    assert function_of(after) == function_of(before)
    assert after[INFORMED_HOURS] == before[INFORMED_HOURS]


def test_learning_goes_on_after_a_flat_month():
    history = metered(TANK, np.r_[np.full(672, USUAL), varied_prices(14)], daily_baseline(42))
    assert error_of(followed(history), TANK) < 0.25


@given(st.sets(st.integers(1, 299), max_size=12), st.integers(0, 99))
def test_any_cuts_give_the_same_bits_and_nothing_unpublished_is_read(cuts, seed):
    random = np.random.default_rng(seed)
    kwh = np.where(random.random(300) < 0.1, np.nan, HISTORY.kwh[:300])
    signal = np.where(random.random(400) < 0.1, np.nan, HISTORY.signal[:400])
    signal[: random.integers(60)] = np.nan
    track = new_track(100.0)
    for begin, end in pairwise([0, *sorted(cuts), 300]):
        published = signal[begin : HOURLY.published_until(FIRST + end - 1) - FIRST]
        track = follow(track, HOURLY, 100.0, FIRST + begin, kwh[begin:end], published)
    assert track.tobytes() == follow(new_track(100.0), HOURLY, 100.0, FIRST, kwh, signal).tobytes()


def test_without_readings_the_state_follows_the_prices_and_the_parameters_stay():
    before = adopt(followed(HISTORY, end=600), TANK, 0.5)
    silent = replace(HISTORY, kwh=np.full(672, np.nan))
    tracks = [followed(silent, before, 600, end) for end in range(648, 672)]
    expected = assets_of([TANK], daily_baseline(28)).respond(HISTORY.signal).state_of_charge[0]
    assert [track[STATE_OF_CHARGE] for track in tracks] == pytest.approx(
        expected[647:671], abs=0.06
    )
    assert function_of(tracks[-1]) == TANK


def test_a_wild_reading_hardly_moves_the_response():
    kwh = HISTORY.kwh.copy()
    kwh[-30] = 100.0 if kwh[-30] < 50 else 0.0
    spoiled, clean = followed(replace(HISTORY, kwh=kwh)), followed(HISTORY)
    assert response_error(function_of(spoiled), function_of(clean)) < 0.03


def test_an_asset_that_ignores_prices_loses_its_response():
    kwh = daily_baseline(28) + np.random.default_rng(0).normal(0, 3, 672)
    function = function_of(followed(replace(HISTORY, kwh=kwh)))
    assert assets_of([function], daily_baseline(28)).respond(HISTORY.signal).change_kwh.std() < 1


@given(
    st.sampled_from([0.001, 1.0, 1e6]),
    st.sampled_from([0.0, 1e-6, 1.0, 3.0]),
    st.sampled_from([0.01, 30.0, 1e5]),
    st.integers(0, 99),
)
def test_a_year_of_any_meter_and_price_leaves_a_valid_function(max_kw, load, swing, seed):
    random = np.random.default_rng(seed)
    kwh = max_kw * load * random.uniform(-1, 1, 8760) * (np.arange(8760) // 1000 % 2)
    signal = swing * random.standard_t(2, 8800)
    track = follow(new_track(max_kw), HOURLY, max_kw, FIRST, kwh, signal)
    function = function_of(track)
    assert np.isfinite(track).all()
    assert 0 <= track[STATE_OF_CHARGE] <= 1
    assert function.capacity_kwh > 0
    assert 0 < min(function.up_share, function.down_share) <= 1
