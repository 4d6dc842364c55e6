from dataclasses import replace
from datetime import timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import london
from benchmarks.real_meters import LONDON, read_histories
from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError
from flexcast.models.learning.learner import catch_up, describe, issue, observe, refit
from flexcast.models.learning.model import AssetModel, LearnedState, LiveState, new_model
from flexcast.models.learning.outlook import Outlook
from flexcast.models.simulation.batteries import BatteryDesign
from flexcast.models.simulation.cold_stores import ColdStoreDesign
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.inflexible import LoadDesign, office
from tests.learning_assets import (
    HOURLY,
    USUAL,
    day_number,
    history_of,
    known_for,
    metered,
    model_for,
    noise_kw,
    on_day,
    outlook_for,
    response_for,
    routine_kw,
    shifted_kw,
    span,
    varied_prices,
)

PERIODS = span(66)
DAYS = np.arange(len(PERIODS)) // 24
PRICES = varied_prices(PERIODS)
CHANGE_KW = shifted_kw(PRICES)
DAY = day_number(30)


def shifter(prices=PRICES, change_kw=CHANGE_KW):
    return history_of(PERIODS, routine_kw(PERIODS) + change_kw + noise_kw(PERIODS), prices)


SHIFTER = shifter()


@cache
def streamed():
    return model_for(SHIFTER, DAY)


def stored(model):
    return model.live.to_bytes(), model.learned.to_bytes()


def predicted_change(history, model, days):
    changes = []
    for day in map(day_number, days):
        response = response_for(history, day, model)
        changes.append(
            response.predict(on_day(history.signal, history, day)) - response.baseline_kwh
        )
    return np.hstack(changes)[0]


def miss(predicted, true):
    return np.abs(predicted - true).mean() / np.abs(true).mean()


def test_the_stream_alone_recovers_a_response():
    assert miss(predicted_change(SHIFTER, streamed(), range(30, 35)), CHANGE_KW[720:840]) < 0.2


@pytest.mark.parametrize("minutes", [15, 30])
def test_shorter_periods_recover_it_too(minutes):
    calendar = MarketCalendar("Europe/Copenhagen", minutes, "DK")
    periods = span(25, calendar)
    prices = varied_prices(periods, calendar=calendar)
    change_kw = shifted_kw(prices, calendar)
    kw = routine_kw(periods, calendar) + change_kw + noise_kw(periods)
    history, day = history_of(periods, kw, prices, calendar=calendar), day_number(22)
    model = refit(model_for(history, day), known_for(history, day))

    true_kwh = on_day(change_kw, history, day) * calendar.period_hours
    assert miss(predicted_change(history, model, [22]), true_kwh) < 0.25


@pytest.mark.parametrize(("level", "unit"), [(-80.0, 1.0), (-300.0, 1.0), (5000.0, 150.0)])
def test_the_level_and_unit_of_prices_do_not_matter(level, unit):
    history = shifter(level + unit * PRICES)

    change = predicted_change(history, model_for(history, DAY), range(30, 35))

    assert miss(change, CHANGE_KW[720:840]) < 0.2


def test_a_lasting_change_in_the_size_of_prices_is_followed():
    history = shifter(np.where(DAYS < 20, PRICES, 40 * PRICES))

    change = predicted_change(history, model_for(history, day_number(58)), range(58, 63))

    assert miss(change, CHANGE_KW[58 * 24 : 63 * 24]) < 0.3


def test_an_asset_that_sheds_is_predicted_to_use_less_all_through_a_dear_day():
    prices = PRICES + np.repeat(np.random.default_rng(0).normal(0, 20, 66), 24)
    history = shifter(prices, -0.2 * (prices - USUAL))
    response = response_for(history, DAY)

    change = response.predict(np.full(24, USUAL + 30)) - response.predict(np.full(24, USUAL))

    assert change.mean() == pytest.approx(-6, abs=1.2)


def test_the_baseline_does_not_learn_a_signal_that_is_much_the_same_each_day():
    prices = PRICES + 40 * (np.arange(len(PERIODS)) % 24 == 18) * (DAYS > 15)
    history = shifter(prices, shifted_kw(prices))

    assert shifted_kw(prices)[18::24][16:30].mean() < -7
    assert outlook_for(history, DAY).mean_kwh[18] == pytest.approx(42.1, abs=1.5)


def test_an_asset_is_known_after_about_twelve_days_of_varied_prices():
    early, late = (outlook_for(SHIFTER, day_number(days + 1)) for days in (9, 13))

    assert (early.known, early.flexible) == (False, False)
    assert (late.known, late.flexible) == (True, True)


@pytest.mark.parametrize("prices", [PRICES * np.nan, PRICES * 0, np.tile(PRICES[:24], 66)])
def test_prices_that_never_differ_between_days_leave_an_asset_unknown(prices):
    history = shifter(prices, 0.0)

    assert not outlook_for(
        history, DAY, refit(model_for(history, DAY), known_for(history, DAY))
    ).known


@pytest.mark.parametrize("seed", range(6))
def test_an_asset_that_ignores_prices_is_found_not_flexible(seed):
    drift_kw = np.convolve(noise_kw(PERIODS, seed=seed), np.ones(6), "same")
    history = shifter(varied_prices(PERIODS, seed), drift_kw)
    model = model_for(history, DAY)

    for each in (model, refit(model, known_for(history, DAY))):
        outlook = outlook_for(history, DAY, each)
        assert (outlook.known, outlook.flexible) == (True, False)
        assert describe(each)["model"] == "baseline"


@pytest.mark.parametrize("flat", [USUAL, 200.0, np.nan])
def test_a_month_of_flat_prices_moves_no_response_parameter(flat):
    history = shifter(np.where(DAYS < 30, PRICES, flat), CHANGE_KW * (DAYS < 30))
    start, end = day_number(33), day_number(64)
    before = refit(model_for(history, start), known_for(history, start))

    after = catch_up(before, known_for(history, end))

    assert describe(before)["flexible"]
    assert describe(after) == describe(before)
    refitted = refit(after, known_for(history, end))
    assert describe(refitted) == describe(before)


@pytest.mark.parametrize("refitted", [False, True])
def test_predictions_follow_within_a_week_when_a_response_halves(refitted):
    history = shifter(PRICES, np.where(DAYS < 30, CHANGE_KW, CHANGE_KW / 2))
    model = refit(streamed(), known_for(history, DAY)) if refitted else streamed()

    model = catch_up(model, known_for(history, day_number(38)))

    change, old = predicted_change(history, model, range(38, 43)), CHANGE_KW[38 * 24 : 43 * 24]
    assert change @ old / (old @ old) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("design", "names"),
    [
        (BatteryDesign(40, LoadDesign(20, office)), {"storage", "optimiser"}),
        (ColdStoreDesign(60), {"thermostat"}),
    ],
)
def test_a_refit_chooses_the_twin_that_foretells_a_controller_best(design, names):
    asset = FleetFactory(design)(timedelta(hours=1))[0]
    history = history_of(PERIODS, metered(asset, PERIODS, PRICES), PRICES)
    model = model_for(history, DAY)
    refitted = refit(model, known_for(history, DAY))

    def error(each):
        days = list(map(day_number, range(30, 37)))
        used = [response_for(history, d, each).predict(on_day(PRICES, history, d)) for d in days]
        return np.abs(np.hstack(used) - history.kwh[30 * 24 : 37 * 24]).mean()

    assert describe(refitted)["model"] in names
    assert error(refitted) < 0.7 * error(model)


def test_a_refit_finds_that_an_asset_sheds_above_a_price_for_as_long_as_it_lasts():
    history = shifter(PRICES, -0.4 * routine_kw(PERIODS) * (PRICES > 100))
    model = refit(model_for(history, DAY), known_for(history, DAY))
    response = response_for(history, DAY, model)

    shares = [
        response.predict(np.full(24, p)).sum() / response.baseline_kwh.sum() for p in (95, 110)
    ]

    assert describe(model)["model"] in {"shedding", "price limit"}
    assert shares == pytest.approx([1.0, 0.6], abs=0.03)


def test_a_refit_learns_from_signals_that_were_sent_late():
    blind = model_for(replace(SHIFTER, signal=PRICES * np.nan), DAY)

    model = refit(blind, known_for(SHIFTER, DAY))

    assert miss(predicted_change(SHIFTER, model, range(30, 35)), CHANGE_KW[720:840]) < 0.2


def test_nothing_that_is_not_known_at_ten_changes_the_outlook():
    now = HOURLY.issue_period(DAY)
    periods = np.array(PERIODS)
    changed = replace(
        SHIFTER,
        kwh=np.where(periods < now, SHIFTER.kwh, 99.0),
        signal=np.where(periods < HOURLY.published_until(now), PRICES, 999.0),
    )

    assert outlook_for(changed, DAY).to_bytes() == outlook_for(SHIFTER, DAY).to_bytes()
    assert issue(streamed(), changed, DAY).to_bytes() == outlook_for(SHIFTER, DAY).to_bytes()


@given(st.sets(st.integers(1, 71), max_size=8))
def test_cutting_a_span_into_calls_of_observe_changes_nothing(cuts):
    def observed(edges):
        live = new_model(100.0, PERIODS.start).live
        for begin, end in pairwise(edges):
            signal = PRICES[begin : HOURLY.published_until(PERIODS[end - 1]) - PERIODS.start]
            live = observe(live, HOURLY, 100.0, PERIODS[begin], SHIFTER.kwh[begin:end], signal)
        return live.to_bytes()

    assert observed([0, *sorted(cuts), 72]) == observed([0, 72])


def test_storing_a_model_between_steps_of_any_length_changes_nothing():
    model, end = new_model(100.0, PERIODS.start), HOURLY.issue_period(DAY)
    for now in [*range(PERIODS.start + 5, end, 17), end]:
        live, learned = stored(catch_up(model, SHIFTER.as_of(now, days=100)))
        model = AssetModel(LiveState.from_bytes(live), LearnedState.from_bytes(learned))

    assert stored(model) == stored(streamed())


def test_an_outlook_is_read_back_whole():
    outlook = outlook_for(SHIFTER, DAY, streamed())

    read = Outlook.from_bytes(outlook.to_bytes())

    assert (read.day, read.known, read.flexible, read.used_weather) == (DAY, True, True, False)
    np.testing.assert_array_equal(read.response_kwh(SHIFTER), outlook.response_kwh(SHIFTER))
    np.testing.assert_array_equal(read.p90_kwh, outlook.p90_kwh)


@pytest.mark.parametrize("kind", [LiveState, LearnedState, Outlook])
def test_bytes_of_a_later_format_are_refused(kind):
    with pytest.raises(InvalidInputError, match="format 200"):
        kind.from_bytes(bytes([200, 0]))


@pytest.mark.parametrize("seed", range(12))
def test_ragged_input_never_gives_a_forecast_that_is_not_a_number(seed):
    random = np.random.default_rng(seed)

    def ragged(values):
        spell = random.choice([1, 7, 60, 200])
        lost = np.repeat(random.random(len(values)) < random.choice([0, 0.3, 0.7]), spell)
        return np.where(lost[: len(values)], np.nan, values)

    kw = random.choice([1e-6, 1, 1e6]) * (SHIFTER.kwh * random.choice([0, 1, 1, 1]) - seed % 3 * 40)
    prices = PRICES.round(-2) if seed % 2 else PRICES
    history = history_of(PERIODS, ragged(kw), ragged(prices), ragged(PRICES / 8), max_kw=1e9)
    model = refit(model_for(history, DAY), known_for(history, DAY))

    outlook = outlook_for(history, DAY, model)
    assert (outlook.p10_kwh <= outlook.p50_kwh).all()
    assert (outlook.p50_kwh <= outlook.p90_kwh).all()
    assert np.isfinite(response_for(history, DAY, model).predict(PRICES[:24])).all()


@pytest.fixture(scope="module")
def homes(shared):
    return read_histories(shared / "data" / "london", LONDON)


@pytest.mark.parametrize(
    ("group", "least", "most"), [("dtou_flex", 0.15, 0.40), ("dtou_noflex", 0.0, 0.10)]
)
def test_in_london_a_dear_evening_is_predicted_to_cut_use_as_the_trial_found(
    homes, group, least, most
):
    for model in london.learned_before(homes[group], london.LAST_DAY).values():
        assert least <= london.evening_drop(model, homes[group]) <= most


def test_in_london_events_of_held_out_months_are_foretold_better_than_by_the_baseline(homes):
    for model in london.learned_before(homes["dtou_flex"], london.HELD_OUT[0]).values():
        alone, with_response = london.event_errors(model, homes["dtou_flex"])
        assert with_response < 0.9 * alone
