"""Made-up prices, and the meter of an asset that obeys the flexibility function."""

from dataclasses import replace
from datetime import date

import numpy as np

from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import History
from flexcast.models.response.flexibility.anticipation import visible_until
from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.flexibility.prediction import FlexibleAssets

HOURLY = MarketCalendar("Europe/Copenhagen", 60, "DK")
QUARTERLY = MarketCalendar("Europe/Copenhagen", 15, "DK")
MONDAY = date(2024, 1, 8)
USUAL = 100.0

TANK = FlexibilityFunction(
    capacity_kwh=300.0,
    max_kw=100.0,
    up_share=0.8,
    down_share=0.8,
    eagerness=2.1,
    anticipation=0.9,
    price_scale_per_mwh=15.0,
    state_noise=0.05,
    meter_noise_kw=3.0,
    alpha=(-0.07, 0.88, -0.88, 1.0),
)
BATTERY = replace(TANK, min_kw=-100.0, capacity_kwh=200.0)


def first_period(calendar=HOURLY):
    return calendar.periods_of(MONDAY).start


def varied_prices(days, calendar=HOURLY, seed=0):
    """A morning and an evening peak, and slow noise; two days longer, to look ahead to."""
    hours = np.arange((days + 2) * calendar.periods_per_day) * calendar.period_hours
    knots = np.arange(0, hours[-1] + 4, 3)
    noise = np.interp(hours, knots, np.random.default_rng(seed).normal(0, 25, len(knots)))
    return USUAL + 20 * np.cos((hours - 7) * np.pi / 6) + noise


def daily_baseline(days, calendar=HOURLY, mean_kw=40.0):
    hours = np.arange(days * calendar.periods_per_day) * calendar.period_hours
    return mean_kw * (1 + 0.3 * np.sin(hours * np.pi / 12)) * calendar.period_hours


def assets_of(functions, baseline_kwh, calendar=HOURLY, state=np.nan, usual=USUAL):
    first, count = first_period(calendar), len(functions)
    return FlexibleAssets(
        np.array([function.to_row() for function in functions]),
        np.full(count, state),
        np.full(count, usual),
        np.tile(baseline_kwh, (count, 1)),
        visible_until(calendar, range(first, first + len(baseline_kwh))),
        calendar.period_hours,
    )


def metered(function, signal, baseline_kwh, calendar=HOURLY, seed=0):
    assets = assets_of([function], baseline_kwh, calendar)
    kwh = baseline_kwh + assets.sample(signal, np.random.default_rng(seed)).change_kwh[0]
    first = first_period(calendar)
    published = signal[: calendar.published_until(first + len(kwh)) - first]
    return History(calendar, function.max_kw, first, kwh, published)


def response_error(found, true, calendar=HOURLY, mean_kw=40.0, usual=USUAL):
    """The RMS gap between two functions' answers to unseen prices, as a share of the true one's."""
    baseline_kwh = daily_baseline(14, calendar, mean_kw)
    assets = assets_of([found, true], baseline_kwh, calendar)
    assets = replace(assets, usual_per_mwh=np.array([usual, USUAL]))
    ours, theirs = assets.respond(varied_prices(14, calendar, seed=99)).change_kwh
    return np.std(ours - theirs) / np.std(theirs)
