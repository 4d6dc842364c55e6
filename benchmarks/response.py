"""Day-ahead error of the response models on simulated fleets, after 28 days of varied prices.

Assets are shown smoothed 2024 DK1 prices, shifted by random hours for the first 12 days. The score
is the fleet's Σ |predicted − used| / Σ used over the next 14 days, averaged over four seasons.
"""

import time
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.shared import SHARED
from flexcast.infra.backtest_files import read_prices, read_weather
from flexcast.infra.records import Kind
from flexcast.models.arrays import Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import MarketCalendar
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.history import History
from flexcast.models.learning.learner import catch_up, issue, refit, relearn
from flexcast.models.simulation.fleets import FLEETS

CALENDAR = MarketCalendar("Europe/Copenhagen", 60, "DK")
STARTS = (date(2024, 2, 1), date(2024, 5, 1), date(2024, 8, 1), date(2024, 12, 1))
SCORED_DAYS = 14
WAYS = ("no response", "stream alone", "refitted weekly")


def histories_of(fleet: str, setup: Backtest) -> list[History]:
    days = setup.spot_per_mwh.over(setup.periods).reshape(-1, 24)
    shapes = gaussian_filter1d(days - days.mean(axis=1, keepdims=True), 1.2, mode="nearest")
    for day, hours in enumerate(np.random.default_rng(0).integers(24, size=12)):
        shapes[day] = np.roll(shapes[day], hours)
    signal = 80 + 60 * np.tanh(shapes.ravel() / 60)
    assets = MeteredAssets(lambda step: FLEETS[fleet](step, 0, setup.temperature_at), CALENDAR)
    used_kwh = assets.use_under(setup.periods[:-24], signal)
    return [
        History(CALENDAR, max_kw, setup.periods.start, kwh, signal, setup.weather)
        for max_kw, kwh in zip(assets.max_kw.tolist(), used_kwh, strict=True)
    ]


def predicted_kwh(history: History, start: date, way: str) -> Floats:
    if way == "no response":
        history = replace(history, signal=history.signal * np.nan)
    model, days = relearn(history.as_of(CALENDAR.issue_period(start))), []
    for number in range(SCORED_DAYS):
        day = start + timedelta(number)
        known = history.as_of(CALENDAR.issue_period(day), days=100)
        model = catch_up(model, known)
        if way == "refitted weekly" and number % 7 == 0:
            model = refit(model, known)
        outlook = issue(model, known.as_of(known.now), day)
        assert outlook is not None
        at = CALENDAR.periods_of(day).start - history.first
        sent, signal, following = np.split(
            history.signal[None, at - 48 : at + 48], [48, 72], axis=1
        )
        response = FleetResponse(CALENDAR, [outlook], np.array([history.max_kw]), sent, following)
        days.append(response.predict(signal)[0])
    return np.concatenate(days)


def fleet_error(histories: list[History], start: date, way: str) -> float:
    used_kwh = np.sum([history.kwh[-24 * SCORED_DAYS :] for history in histories], axis=0)
    predicted = np.sum([predicted_kwh(history, start, way) for history in histories], axis=0)
    return float(np.abs(predicted - used_kwh).sum() / used_kwh.sum())


def main() -> None:
    folder = SHARED / "data" / "denmark"
    spot = read_prices(folder / "dk1-prices.csv.gz", Kind.PRICES, CALENDAR)
    weather = read_weather(folder / "weather-2024.csv.gz", CALENDAR)
    setups = [Backtest(CALENDAR, spot, day, SCORED_DAYS + 1, weather=weather) for day in STARTS]
    for fleet in ("mixed", "city", "industrial"):
        seasons = [(histories_of(fleet, setup), setup.start) for setup in setups]
        for way in WAYS:
            began = time.process_time()
            error = np.mean([fleet_error(*season, way) for season in seasons])
            print(f"{fleet:11} {way:16} {error:6.1%}   {time.process_time() - began:4.1f} s CPU")


if __name__ == "__main__":
    main()
