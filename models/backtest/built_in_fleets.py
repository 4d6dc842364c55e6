"""The built-in fleets, set in a backtest's own clock and weather."""

from functools import partial

from flexcast.models.backtest.metered_assets import Factory
from flexcast.models.backtest.setup import Backtest
from flexcast.models.simulation.fleets import FleetFactory


def in_weather_of(backtest: Backtest, fleet: FleetFactory) -> Factory:
    return partial(
        fleet,
        temperature=backtest.temperature_at,
        irradiance=backtest.irradiance_at,
        timezone=backtest.calendar.timezone,
    )
