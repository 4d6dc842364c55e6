"""Run the backtest on pandas series."""

from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from flexcast.api.frames import calendar_for, day_from, index_of, to_periods, weather_of
from flexcast.models.backtest.metered_assets import Factory
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest, StrategyName
from flexcast.models.errors import InvalidInputError
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation.fleets import FLEETS


@dataclass(frozen=True)
class BacktestScores:
    """What the scored days came to. All use is simulated."""

    savings_share: float | None
    """Of what passing the spot price on would save; None if that saves nothing."""
    imbalance_share: float
    summary: dict[str, Any]
    """All the figures of the command's `summary.json`."""
    periods: pd.DataFrame
    """The fleet's `bought_kwh` and `used_kwh`, and `spot_per_mwh`."""


def backtest(
    spot_per_mwh: "pd.Series[float]",
    *,
    start: date | str,
    days: int,
    fleet: str | Factory = "mixed",
    strategy: StrategyName = "best",
    warmup_days: int = Backtest.warmup_days,
    boldness: float = Backtest.boldness,
    imbalance_per_mwh: "pd.Series[float] | None" = None,
    temperature_c: "pd.Series[float] | None" = None,
    timezone: str = "Europe/Copenhagen",
    country: str = "DK",
) -> BacktestScores:
    """Score a strategy on a simulated fleet, as `flexcast backtest` does.

    The step of the prices' index sets the market period. `fleet` is the name of a built-in fleet,
    or a function from that period, a `timedelta`, to a list of assets.
    """
    if not isinstance(spot_per_mwh, pd.Series):
        raise InvalidInputError("spot_per_mwh must be a pandas Series")
    if not isinstance(days, int) or not isinstance(warmup_days, int):
        raise InvalidInputError("days and warmup_days must be whole numbers")
    calendar = calendar_for(spot_per_mwh.index, "spot_per_mwh", timezone, country)
    imbalance = PeriodSeries()
    if imbalance_per_mwh is not None:
        imbalance = to_periods(imbalance_per_mwh, "imbalance_per_mwh", calendar)
    setup = Backtest(
        calendar,
        to_periods(spot_per_mwh, "spot_per_mwh", calendar),
        day_from(start, "start"),
        days,
        warmup_days,
        strategy,
        imbalance_per_mwh=imbalance,
        weather=weather_of(temperature_c, calendar),
        boldness=boldness,
    )
    result = run_backtest(setup, fleet if callable(fleet) else _built_in(fleet, setup))
    names = ("bought_kwh", "used_kwh", "spot_per_mwh")
    columns = {name: getattr(result, name) for name in names}
    periods = pd.DataFrame(columns, index_of(result.periods, calendar))
    return BacktestScores(result.savings_share, result.imbalance_share, result.summary(), periods)


def _built_in(name: str, setup: Backtest) -> Factory:
    if not isinstance(name, str) or name not in FLEETS:
        raise InvalidInputError(f"fleet must be a function or one of {', '.join(FLEETS)}")
    return partial(FLEETS[name], temperature=setup.temperature_at, timezone=setup.calendar.timezone)
