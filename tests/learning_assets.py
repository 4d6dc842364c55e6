"""Small meters with a known answer to price, and the steps that take them through the learner."""

from datetime import date, timedelta

import numpy as np

from flexcast.models.calendar import MarketCalendar
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.history import History
from flexcast.models.learning.learner import catch_up, issue
from flexcast.models.learning.model import new_model
from flexcast.models.response.protocol import Situation
from flexcast.models.response.timeline import timeline_of
from flexcast.models.weather import Weather

HOURLY = MarketCalendar("Europe/Copenhagen", 60, "DK")
FIRST_DAY = date(2024, 7, 1)
USUAL = 80.0


def day_number(number):
    return FIRST_DAY + timedelta(number)


def span(days, calendar=HOURLY, first_day=FIRST_DAY):
    last = calendar.periods_of(first_day + timedelta(days - 1))
    return range(calendar.periods_of(first_day).start, last.stop)


def routine_kw(periods, calendar=HOURLY):
    """40 kW, with a bump around noon on working days."""
    local = calendar.local(periods)
    working = (local.weekday < 5) & ~local.holiday
    return 40 + 20 * working * np.exp(-(((local.slot * calendar.period_hours - 12) / 4) ** 2))


def varied_prices(periods, seed=0, calendar=HOURLY):
    """Smooth prices that differ from day to day, about 20 around the usual one."""
    hours = np.arange(len(periods)) * calendar.period_hours
    random = np.random.default_rng(seed)
    lengths, phases = random.uniform(6, 30, (24, 1)), random.uniform(0, 2 * np.pi, (24, 1))
    return USUAL + 6 * np.sin(2 * np.pi * hours / lengths + phases).sum(axis=0)


def shifted_kw(prices, calendar=HOURLY):
    """Up to 10 kW less when the price is above the mean of the next 8 hours, and more below."""
    ahead = round(8 / calendar.period_hours)
    padded = np.pad(prices, (0, ahead), mode="edge")
    coming = np.convolve(padded, np.ones(ahead) / ahead, "valid")[1:]
    return -10 * np.tanh((prices - coming) / 25)


def noise_kw(periods, size=1.0, seed=1):
    return size * np.random.default_rng(seed).standard_normal(len(periods))


def history_of(periods, kw, signal=None, temperature_c=None, calendar=HOURLY, max_kw=100.0):
    """A whole record. `outlook_for` cuts it to what was known."""
    nothing = np.full(len(periods), np.nan)
    signal, temperature_c = (nothing if v is None else v for v in (signal, temperature_c))
    kwh = kw * calendar.period_hours
    return History(
        calendar,
        max_kw,
        periods.start,
        kwh,
        signal,
        Weather.of_periods(calendar, periods.start, temperature_c=temperature_c),
    )


def known_for(history, day):
    return history.as_of(history.calendar.issue_period(day), days=1000)


def model_for(history, day):
    model = new_model(history.max_kw, history.first)
    return catch_up(model, known_for(history, day))


def outlook_for(history, day, model=None):
    known = known_for(history, day)
    return issue(model or model_for(history, day), known.as_of(known.now), day)


def on_day(series, history, day):
    periods = history.calendar.periods_of(day)
    return series[periods.start - history.first : periods.stop - history.first]


def response_for(history, day, model=None):
    """With the prices before and after the day as they really were."""
    calendar = history.calendar
    start = calendar.periods_of(day).start - history.first
    sent = history.signal[None, start - 2 * calendar.periods_per_day : start]
    following = on_day(history.signal, history, day + timedelta(1))[None]
    outlooks = [outlook_for(history, day, model)]
    return FleetResponse(calendar, outlooks, np.array([history.max_kw]), sent, following)


def metered(asset, periods, prices, calendar=HOURLY):
    """kWh of a simulated asset that is shown what has been published."""
    until = calendar.local(periods).published_until - periods.start
    return np.array(
        [asset.step(calendar.start_of(p), prices[t : until[t]]) for t, p in enumerate(periods)]
    )


def situation_of(prices, calendar=HOURLY):
    """One asset that is shown whole days of these prices, with no weather."""
    timeline = timeline_of(calendar, span(len(prices) // calendar.periods_per_day, calendar))
    usual, swing, size_kw = np.array([[[USUAL]], [[17.0]], [[1.0]]])
    no_weather = np.full((1, len(prices)), np.nan)
    return Situation(
        timeline, prices[None] - USUAL, no_weather, usual, swing, size_kw, np.ones((1, 48))
    )
