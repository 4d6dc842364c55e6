"""Run the backtest on pandas series."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from flexcast.api.frames import calendar_for, day_from, index_of, to_periods, weather_of
from flexcast.models.backtest.built_in_fleets import in_weather_of
from flexcast.models.backtest.metered_assets import Factory
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest, ContractName, StrategyName
from flexcast.models.errors import InvalidInputError
from flexcast.models.market.intraday_policy import IntradayMode
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation.fleets import FLEET_NAMES, named_fleet


@dataclass(frozen=True)
class BacktestScores:
    """What the scored days came to. All use is simulated."""

    total_cost: float = field(kw_only=True)
    """At spot prices, with both fees and the assets' other costs."""
    status_quo_total_cost: float = field(kw_only=True)
    """Of passing on the spot price, and buying a forecast of the fleet's total."""
    counts: bool = field(kw_only=True)
    """False if the run used under 96% of the status quo's energy, with no other cost to show."""
    savings_share: float | None
    """Of what passing the spot price on would save; None if that saves nothing."""
    imbalance_share: float
    summary: dict[str, Any]
    """All the figures of the command's `summary.json`."""
    periods: pd.DataFrame
    """The fleet's `bought_kwh`, `used_kwh`, `spot_per_mwh` and `intraday_kwh`."""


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
    imbalance_fee_per_mwh: float = Backtest.imbalance_fee_per_mwh,
    intraday_fee_per_mwh: float = Backtest.intraday_fee_per_mwh,
    intraday: IntradayMode = Backtest.intraday,
    contract: ContractName = Backtest.contract,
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
        imbalance_fee_per_mwh=imbalance_fee_per_mwh,
        intraday_fee_per_mwh=intraday_fee_per_mwh,
        intraday=intraday,
        contract=contract,
    )
    result = run_backtest(setup, fleet if callable(fleet) else _built_in(fleet, setup))
    names = ("bought_kwh", "used_kwh", "spot_per_mwh", "intraday_kwh")
    columns = {name: getattr(result.account, name) for name in names}
    periods = pd.DataFrame(columns, index_of(result.periods, calendar))
    return BacktestScores(
        result.savings_share,
        result.imbalance_share,
        result.summary(),
        periods,
        total_cost=result.account.total_cost,
        status_quo_total_cost=result.status_quo.total_cost,
        counts=result.counts,
    )


def _built_in(name: str, setup: Backtest) -> Factory:
    if not isinstance(name, str) or not (fleet := named_fleet(name)):
        raise InvalidInputError(f"fleet must be a function or one of {FLEET_NAMES}")
    return in_weather_of(setup, fleet)
