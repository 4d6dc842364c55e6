"""What a backtest is run on, and how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np

from flexcast.models.calendar import MarketCalendar
from flexcast.models.control.policy import Correction, SignalPolicy
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.market.fees import Fees
from flexcast.models.market.intraday_policy import IntradayMode, IntradayPolicy
from flexcast.models.market.rules import MarketRules
from flexcast.models.period_series import PeriodSeries
from flexcast.models.response.tariff import GridTariff
from flexcast.models.weather import IRRADIANCE, TEMPERATURE, Weather

StrategyName: TypeAlias = Literal["best", "paper", "spot", "flat", "status-quo"]
ContractName: TypeAlias = Literal["tailored", "spot"]

FINE_LOT_MW = 0.0001
"""A choice: a tenth of a kW, so that even a few homes lose nothing to rounding."""
MOST_DAYS = 3660
MOST_DELAY_HOURS = 30 * 24
"""Choices, beyond real use: ten years, and a meter that is read once a month."""
LEVEL_DAYS = 28
"""A choice: whole weeks, and few enough to follow the season."""


@dataclass(frozen=True)
class Backtest:
    """The days, the market and the choices of one run."""

    calendar: MarketCalendar
    spot_per_mwh: PeriodSeries
    start: date
    days: int
    warmup_days: int = 28
    strategy: StrategyName = "best"
    imbalance_per_mwh: PeriodSeries = field(default_factory=PeriodSeries)
    weather: Weather = field(default_factory=Weather)
    meter_delay_hours: float = 0.0
    lot_mw: float = FINE_LOT_MW
    """Fine by default, so that the scores judge the method and not the fleet's size."""
    boldness: float = SignalPolicy.boldness
    correction: Correction = SignalPolicy.correction
    flat_price_per_mwh: float | None = None
    """Unset, the mean spot price of the `LEVEL_DAYS` before the first scored day."""
    group_limits_kw: Mapping[str, float] = field(default_factory=dict)
    imbalance_fee_per_mwh: float = Fees.imbalance_per_mwh
    intraday_fee_per_mwh: float = Fees.intraday_per_mwh
    intraday: IntradayMode = IntradayPolicy.mode
    """Where `best` trades after the day-ahead auction, at the spot price and the fee."""
    contract: ContractName = "tailored"
    """Every asset's, under `best`."""
    tariffs: Mapping[str, GridTariff] = field(default_factory=dict)
    """The grid tariff that the operator states for each group."""

    def __post_init__(self) -> None:
        for name, value, least, most in (
            ("days", self.days, 1, MOST_DAYS),
            ("warmup_days", self.warmup_days, 0, MOST_DAYS),
            ("meter_delay_hours", self.meter_delay_hours, 0, MOST_DELAY_HOURS),
            ("the start's year", self.start.year, 2000, 2100),
        ):
            if not least <= value <= most:
                raise InvalidInputError(f"{name} must be from {least} to {most}, not {value}")
        for name, given, names in (
            ("strategy", self.strategy, get_args(StrategyName)),
            ("contract", self.contract, get_args(ContractName)),
        ):
            if given not in names:
                raise InvalidInputError(f"{name} must be one of {', '.join(names)}, not {given!r}")
        for group, limit_kw in self.group_limits_kw.items():
            if not 0 < limit_kw < np.inf:
                raise InvalidInputError(
                    f"the limit of group {group!r} must be above 0 kW, not {limit_kw}"
                )
        self._check_prices()
        try:
            _ = self.rules, self.policy, self.intraday_policy
        except ValueError as error:
            raise InvalidInputError(str(error)) from None

    @property
    def first_day(self) -> date:
        return self.start - timedelta(days=self.warmup_days)

    @property
    def all_days(self) -> list[date]:
        """The warm-up and the scored days."""
        return [self.start + timedelta(days=n) for n in range(-self.warmup_days, self.days)]

    @property
    def scored(self) -> range:
        end = self.start + timedelta(days=self.days)
        return range(
            self.calendar.periods_of(self.start).start, self.calendar.periods_of(end).start
        )

    @property
    def periods(self) -> range:
        """The warm-up and the scored days."""
        return range(self.calendar.periods_of(self.first_day).start, self.scored.stop)

    @property
    def fees(self) -> Fees:
        return Fees(self.imbalance_fee_per_mwh, self.intraday_fee_per_mwh)

    @property
    def intraday_policy(self) -> IntradayPolicy:
        return IntradayPolicy(self.intraday, self.intraday_fee_per_mwh, self.imbalance_fee_per_mwh)

    @property
    def rules(self) -> MarketRules:
        return MarketRules(lot_mw=self.lot_mw)

    @property
    def policy(self) -> SignalPolicy:
        """The default bounds around the flat price, widened for a currency with larger numbers."""
        default = SignalPolicy()
        flat = self._recent_mean() if self.flat_price_per_mwh is None else self.flat_price_per_mwh
        stretch = max(1.0, abs(flat) / (2 * default.flat_price_per_mwh))
        low = flat + stretch * (default.min_price_per_mwh - default.flat_price_per_mwh)
        high = flat + stretch * (default.max_price_per_mwh - default.flat_price_per_mwh)
        return SignalPolicy(round(flat, 2), low, high, self.boldness, self.correction)

    @cached_property
    def temperature_c(self) -> PeriodSeries:
        """The last version of the weather, which the simulated assets live in."""
        return self.weather.known(TEMPERATURE, self.calendar, None)

    def temperature_at(self, moment: datetime) -> float:
        """The weather as simulated assets ask for it; NaN where there is none."""
        return self._weather_at(TEMPERATURE, moment)

    def irradiance_at(self, moment: datetime) -> float:
        return self._weather_at(IRRADIANCE, moment)

    def _weather_at(self, variable: str, moment: datetime) -> float:
        series = self.weather.known(variable, self.calendar, None)
        index = self.calendar.period_at(moment) - series.first
        return float(series.values[index]) if 0 <= index < len(series.values) else np.nan

    def _recent_mean(self) -> float:
        start = self.scored.start
        recent = self.spot_per_mwh.over(
            range(start - LEVEL_DAYS * self.calendar.periods_per_day, start)
        )
        seen = recent[np.isfinite(recent)]
        return float(seen.mean()) if len(seen) else SignalPolicy.flat_price_per_mwh

    def _check_prices(self) -> None:
        missing = np.flatnonzero(~np.isfinite(self.spot_per_mwh.over(self.periods)))
        if len(missing):
            at = self.calendar.start_of(self.periods[missing[0]])
            last_day = self.start + timedelta(days=self.days - 1)
            raise MissingDataError(
                f"there is no spot price for {at:%Y-%m-%dT%H:%MZ} ({len(missing)} are missing):"
                f" with {self.warmup_days} days of warm-up, the backtest needs all of them"
                f" from {self.first_day} to {last_day}"
            )
