from datetime import date, timedelta

import numpy as np
import pytest

from flexcast.models.market.scenarios import MarketHistory, price_scenarios
from tests.learned_fleets import HOURLY

SATURDAY = date(2024, 9, 14)


def weekly(day, days=70):
    """An evening peak on working days, and a midday dip below zero on the others."""
    span = range(HOURLY.periods_of(day - timedelta(days)).start, HOURLY.periods_of(day).stop)
    local = HOURLY.local(span)
    price = 50.0 + np.where(local.weekday > 4, -80 * (local.slot == 12), 90 * (local.slot == 18))
    return span.start, price


def scenarios_of(first, price, day=SATURDAY, temperature_c=()):
    return price_scenarios(
        MarketHistory(first, price, {"temperature_c": np.array(temperature_c)}), HOURLY, day
    )


def mean_of(scenarios):
    return scenarios.probability @ scenarios.price_per_mwh


@pytest.mark.parametrize("day", [SATURDAY, SATURDAY + timedelta(2)])
def test_the_kind_of_day_is_foreseen_though_the_day_before_was_another(day):
    first, price = weekly(day)
    assert mean_of(scenarios_of(first, price[:-24], day)) == pytest.approx(price[-24:], abs=15)


def test_the_delivery_days_own_prices_are_not_read():
    first, price = weekly(SATURDAY)
    leaky = np.append(price[:-24], np.full(48, 3000.0))
    assert np.array_equal(
        scenarios_of(first, leaky).price_per_mwh, scenarios_of(first, price[:-24]).price_per_mwh
    )


def test_a_cold_forecast_raises_prices_where_cold_days_were_dear():
    first, price = weekly(SATURDAY)
    outdoor_c = np.random.default_rng(1).normal(5, 4, len(price) // 24).repeat(24)
    price = (price - 5 * outdoor_c)[:-24]
    cold, mild = (
        mean_of(scenarios_of(first, price, temperature_c=np.append(outdoor_c[:-24], [c] * 24)))
        for c in (0, 10)
    )
    assert (cold - mild).mean() == pytest.approx(50, rel=0.35)


def test_days_with_gaps_are_left_out_and_single_gaps_are_filled():
    first, price = weekly(SATURDAY, days=10)
    price[30:40] = price[100] = np.nan
    scenarios = scenarios_of(first, price[:-24])
    assert scenarios.price_per_mwh.shape == (9, 24)
    assert np.isfinite(scenarios.price_per_mwh).all()
    assert scenarios.probability.sum() == pytest.approx(1)


@pytest.mark.parametrize("days", [0, 2])
def test_too_short_a_history_gives_none(days):
    first, price = weekly(SATURDAY, days)
    assert scenarios_of(first, price[:-24]) is None


@pytest.mark.parametrize("level", [0.0, -12.5])
def test_a_constant_price_stays_constant(level):
    first, price = weekly(SATURDAY)
    assert scenarios_of(first, price[:-24] * 0 + level).price_per_mwh == pytest.approx(level)


@pytest.mark.parametrize(("variable", "usual"), [("wind_m_per_s", 6), ("irradiance_w_per_m2", 300)])
def test_more_wind_or_sun_lowers_prices_where_it_has_before(variable, usual):
    first, price = weekly(SATURDAY)
    supply = np.random.default_rng(1).uniform(0, 2, len(price) // 24).repeat(24)
    price = (price - 40 * supply)[:-24]
    supply[: 20 * 24] = np.nan

    def expected(tomorrow):
        weather = {variable: usual * np.append(supply[:-24], [tomorrow] * 24)}
        history = MarketHistory(first, price, weather | {"temperature_c": np.array([])})
        return mean_of(price_scenarios(history, HOURLY, SATURDAY)).mean()

    assert expected(0.5) - expected(1.5) == pytest.approx(40, rel=0.2)
    assert expected(0.5) > expected(np.nan) > expected(1.5)
