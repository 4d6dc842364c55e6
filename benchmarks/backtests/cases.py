"""The fleets and the seasons, and a run of one on the other."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.shared import SHARED
from flexcast.infra.backtest_files import read_prices, read_weather
from flexcast.infra.records import Kind
from flexcast.models.arrays import Floats
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import MarketCalendar
from flexcast.models.simulation.fleets import FLEETS, FleetFactory, mixed_fleet

DENMARK = SHARED / "data" / "denmark"
DAYS = 42
SEASONS = {
    "winter": date(2024, 1, 29),
    "spring": date(2024, 4, 15),
    "summer": date(2024, 7, 15),
    "autumn": date(2024, 10, 21),
}
WATER_LAG_HOURS = 104 * 7 * 24
"""The water demand is that of the same weekdays two years earlier."""

abrupt_fleet = FleetFactory(
    *(
        replace(design, full_swing_per_mwh=0.5) if hasattr(design, "full_swing_per_mwh") else design
        for design in mixed_fleet.designs
    )
)
"""The mixed fleet with optimisers that go from off to full on the least difference in price."""


@dataclass(frozen=True)
class Case:
    fleet: str
    start: date
    zone: str = "DK1"


def seasons_of(*fleets: str) -> list[Case]:
    return [Case(fleet, start) for fleet in fleets for start in SEASONS.values()]


def run(case: Case, **choices: Any) -> BacktestResult:
    """`choices` are fields of `Backtest`. Tables that share a run make it once."""
    return _run(case, tuple(sorted(choices.items())))


@cache
def _run(case: Case, choices: tuple[tuple[str, Any], ...]) -> BacktestResult:
    backtest = replace(_market(case.zone), start=case.start, **dict(choices))
    factory = partial(
        (FLEETS | {"abrupt": abrupt_fleet})[case.fleet],
        temperature=backtest.temperature_at,
        water_demand=_water_demand(backtest.periods) if case.fleet == "towers" else (),
    )
    return run_backtest(backtest, factory)


@cache
def _market(zone: str) -> Backtest:
    """DK1 is hourly, with weather. DK2 has 15-minute periods, and the learner gets no weather."""
    if zone == "DK2":
        calendar = MarketCalendar("Europe/Copenhagen", 15, "DK")
        spot = read_prices(DENMARK / "dk2-prices-15min.csv.gz", Kind.PRICES, calendar)
        return Backtest(calendar, spot, date(2026, 1, 1), DAYS)
    calendar = MarketCalendar("Europe/Copenhagen", 60, "DK")
    return Backtest(
        calendar,
        read_prices(DENMARK / "dk1-prices.csv.gz", Kind.PRICES, calendar),
        SEASONS["winter"],
        DAYS,
        imbalance_per_mwh=read_prices(DENMARK / "dk1-imbalance.csv.gz", Kind.IMBALANCE, calendar),
        temperature_c=read_weather(DENMARK / "weather-2024.csv.gz", calendar),
    )


def _water_demand(hours: range) -> list[Floats]:
    rows = pd.read_csv(SHARED / "data" / "water" / "demand.csv.gz", parse_dates=["start"])
    rows["hour"] = (rows["start"] - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1)
    table = rows.pivot_table("inflow_l_per_s", "hour", "district")
    return list(table.reindex(np.array(hours) - WATER_LAG_HOURS).to_numpy().T)
