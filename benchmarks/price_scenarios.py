"""Whether forecasts of wind and sun improve the price scenarios, on real day-ahead prices.

Germany's forecasts of wind and solar output (SMARD.de, CC BY 4.0) stand in for the weather. They
are published after the gate, and cover a country and not one place, so the gain is flattered. The
regret is what the four hours that look cheapest cost above the four that were.
"""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from benchmarks.shared import SHARED
from flexcast.models.calendar import MarketCalendar
from flexcast.models.market.scenarios import history_before, price_scenarios
from flexcast.models.period_series import PeriodSeries
from flexcast.models.weather import IRRADIANCE, WIND, Weather

CALENDAR = MarketCalendar("Europe/Copenhagen", 60, "DK")
HOURS = range(*(CALENDAR.periods_of(date(year, 1, 1)).start for year in (2023, 2026)))
DAYS = [date(2024, 1, 1) + timedelta(number) for number in range(0, 600, 3)]
CHEAPEST_HOURS = 4
FULL_OUTPUT_M_PER_S, CLEAR_NOON_W_PER_M2 = 12.0, 850.0


def read(name: str) -> pd.DataFrame:
    rows = pd.read_csv(SHARED / "data" / "markets" / f"{name}.csv.gz", parse_dates=["start"])
    return rows.set_index((rows["start"] - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1))


def score(spot: PeriodSeries, weather: Weather) -> str:
    """The mean absolute error and the regret, per MWh."""
    errors, regrets = [], []
    for day in DAYS:
        scenarios = price_scenarios(history_before(day, CALENDAR, spot, weather), CALENDAR, day)
        actual = spot.over(CALENDAR.periods_of(day))
        if scenarios and np.isfinite(actual).all():
            expected = scenarios.probability @ scenarios.price_per_mwh
            errors.append(np.abs(expected - actual).mean())
            regrets.append((actual[expected.argsort()] - np.sort(actual))[:CHEAPEST_HOURS].mean())
    return f"{np.mean(errors):.1f}, {np.mean(regrets):.2f}"


def main() -> None:
    german = read("de-forecasts-actuals").reindex(HOURS)
    wind_mw = (german["wind_offshore_forecast_mw"] + german["wind_onshore_forecast_mw"]).to_numpy()
    solar_mw = german["solar_forecast_mw"].to_numpy()
    wind = {WIND: FULL_OUTPUT_M_PER_S * np.cbrt(wind_mw / np.nanmax(wind_mw))}
    sun = {IRRADIANCE: CLEAR_NOON_W_PER_M2 * solar_mw / np.nanmax(solar_mw)}
    weathers = [Weather.of_periods(CALENDAR, HOURS.start, **v) for v in ({}, wind, sun, wind | sun)]
    print("| Zone | Neither | Wind | Sun | Both |")
    for zone, rows in read("day-ahead-prices").groupby("zone"):
        spot = PeriodSeries(
            HOURS.start, rows["price_eur_per_mwh"].groupby(level=0).mean().reindex(HOURS).to_numpy()
        )
        print(f"| {zone} | {' | '.join(score(spot, weather) for weather in weathers)} |")


if __name__ == "__main__":
    main()
