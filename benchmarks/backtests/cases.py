"""The fleets and the seasons, and a run of one on the other."""

import re
import runpy
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.backtests import reference_cache
from benchmarks.backtests.emhass_sites import emhass_sites
from benchmarks.backtests.markets import market_from
from benchmarks.backtests.real_homes import real_homes
from benchmarks.shared import SHARED
from flexcast.models.arrays import Floats
from flexcast.models.backtest.built_in_fleets import in_weather_of
from flexcast.models.backtest.metered_assets import Factory
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest
from flexcast.models.simulation.fleets import FLEET_NAMES, FleetFactory, mixed_fleet, named_fleet

SEASONS = {
    "winter": date(2024, 1, 29),
    "spring": date(2024, 4, 15),
    "summer": date(2024, 7, 15),
    "autumn": date(2024, 10, 21),
}
FLEETS = f"{FLEET_NAMES}, abrupt, rising-costs, emhass-SEED, real-[solar-]homes-SEED[xCOUNT]"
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


def seasons_of(*fleets: str) -> list[Case]:
    return [Case(fleet, start) for fleet in fleets for start in SEASONS.values()]


def prepare(case: Case, **choices: Any) -> tuple[Backtest, Factory]:
    """`choices` are fields of `Backtest`."""
    backtest = replace(market_from(case.start, with_sunshine="homes" in case.fleet), **choices)
    return backtest, _factory(case.fleet, backtest)


def run(case: Case, **choices: Any) -> BacktestResult:
    backtest, factory = prepare(case, **choices)
    path = reference_cache.path_for(case.fleet, backtest)
    known = reference_cache.load(path)
    result = run_backtest(backtest, factory, references=known)
    if known is None:
        reference_cache.save(path, result.references)
    return result


def _factory(name: str, backtest: Backtest) -> Factory:
    if name == "rising-costs":
        return runpy.run_path(str(SHARED / "fleets" / "rising_costs.py"))["make"]
    if emhass := re.fullmatch(r"emhass-(\d+)", name):
        return partial(emhass_sites, int(emhass[1]))
    if homes := re.fullmatch(r"real-(solar-)?homes-(\d+)(?:x(\d+))?", name):
        fleet = real_homes(backtest, int(homes[2]), int(homes[3] or 120), 0.4 if homes[1] else 0.0)
    elif not (fleet := abrupt_fleet if name == "abrupt" else named_fleet(name)):
        raise ValueError(f"{name} is not one of {FLEETS}")
    factory = in_weather_of(backtest, fleet)
    return (
        partial(factory, water_demand=_water_demand(backtest.periods))
        if name == "towers"
        else factory
    )


def _water_demand(hours: range) -> list[Floats]:
    rows = pd.read_csv(SHARED / "data" / "water" / "demand.csv.gz", parse_dates=["start"])
    rows["hour"] = (rows["start"] - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(hours=1)
    table = rows.pivot_table("inflow_l_per_s", "hour", "district")
    return list(table.reindex(np.array(hours) - WATER_LAG_HOURS).to_numpy().T)
