"""Homes made from real base loads, charging sessions and solar output, with simulated controllers.

Base loads are from London (UK Power Networks) and from Swiss homes without electric heating
(Weigert et al.), sessions from Norway (Sørensen et al.), and solar output from one Danish district
(Energinet). Each series keeps its weekday and its local time. London's and Norway's keep their
season to within three weeks; the Swiss ones are seven autumn weeks, which repeat. A large fleet
uses each series many times, at different shifts, so its noise is not quite independent.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.backtests.markets import YEAR, share_of_peak
from benchmarks.shared import SHARED
from flexcast.models.arrays import Floats, Ints
from flexcast.models.backtest.setup import Backtest
from flexcast.models.simulation.draws import Draws
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.homes.base_load import QUARTERS_PER_DAY, Recording
from flexcast.models.simulation.homes.cars import Session
from flexcast.models.simulation.homes.home import HomeDesign
from flexcast.models.simulation.homes.population import draw_homes

WEEK = 7 * QUARTERS_PER_DAY
QUARTER = pd.Timedelta(minutes=15)
MOST_SHIFT_WEEKS = 3
MOST_MEAN_KW = 1.2
"""A home that uses more has electric heating of its own."""
PEAK_KW_PER_KW = 0.85
LEAST_CHARGER_KW = 7.4
"""The real sessions came from chargers of about this power."""
LONGEST_ABSENCE_HOURS = 21 * 24


def real_homes(backtest: Backtest, seed: int, count: int, share_with_panels: float) -> FleetFactory:
    if not (YEAR.start <= backtest.periods.start and backtest.periods.stop <= YEAR.stop):
        raise ValueError("real homes are for hourly runs within 2024")
    days = range(backtest.periods.start // 24, backtest.periods.stop // 24 + 1)
    quarters = np.arange(days.start * QUARTERS_PER_DAY, days.stop * QUARTERS_PER_DAY)
    wall = _wall_quarters(pd.to_datetime(quarters * 900, unit="s", utc=True), "Europe/Copenhagen")
    output = share_of_peak("dk1-municipality-output", "solar_mwh")
    sun = Recording(
        days.start, PEAK_KW_PER_KW * output.take(quarters // 4 - YEAR.start, mode="clip")
    )
    drivers = _drivers(backtest.periods)

    def made_real(design: HomeDesign, draw: Draws) -> HomeDesign:
        load = Recording(days.start, _base_load_kw(wall, draw))
        car = design.car and replace(
            design.car,
            charger_kw=max(design.car.charger_kw, LEAST_CHARGER_KW),
            sessions=draw.one_of(*drivers),
        )
        return replace(
            design, base=replace(design.base, recorded_load=load, recorded_sun=sun), car=car
        )

    designs = draw_homes(seed, count, share_with_panels)
    homes = (made_real(design, Draws(seed, 3, number)) for number, design in enumerate(designs))
    return FleetFactory(*homes, first_seed=seed)


def _base_load_kw(wall: Ints, draw: Draws) -> Floats:
    if draw.chance(0.5):
        first, kw = _meters("homes-london", "Europe/London", "2013-01-01", 52)
        years = round((wall[0] - first) / (365.25 * QUARTERS_PER_DAY) - 0.5)
        shift = round(years * 365.25 / 7) + draw.whole(-MOST_SHIFT_WEEKS, MOST_SHIFT_WEEKS)
    else:
        first, kw = _meters("homes-swiss", "Europe/Zurich", "2018-10-29", 7)
        shift = draw.whole(0, 6)
    return kw[draw.whole(0, len(kw) - 1)].take(wall - first - shift * WEEK, mode="wrap")


@cache
def _meters(folder: str, timezone: str, first_day: str, weeks: int) -> tuple[int, Floats]:
    """The first local quarter, and kW by home and quarter. Gaps are filled from other weeks."""
    rows = pd.read_csv(SHARED / "data" / folder / "readings.csv.gz", dtype="category")
    assets = pd.read_csv(SHARED / "data" / folder / "assets.csv.gz", index_col="asset_id")
    first = pd.Timestamp(first_day).value // QUARTER.value
    starts, homes = rows["start"].cat, rows["asset_id"].cat
    column = _wall_quarters(pd.to_datetime(starts.categories), timezone)[starts.codes] - first
    inside, minutes = (column >= 0) & (column < weeks * WEEK), int(rows["minutes"].iloc[0])
    kw = np.full((len(homes.categories), weeks * WEEK), np.nan)
    for quarter in range(minutes // 15):
        kw[homes.codes[inside], column[inside] + quarter] = (
            rows["kwh"].astype(float)[inside] * 60 / minutes
        )
    plain = assets.reindex(homes.categories, columns=["heating"])["heating"].isna().to_numpy()
    kw = kw[plain & (np.isnan(kw).mean(axis=1) < 0.1)]
    by_week = pd.DataFrame(kw.reshape(len(kw), weeks, WEEK).transpose(1, 0, 2).reshape(weeks, -1))
    filled = by_week.ffill().bfill().fillna(0.0).to_numpy().reshape(weeks, len(kw), WEEK)
    kw = filled.transpose(1, 0, 2).reshape(len(kw), -1)
    return first, kw[kw.mean(axis=1) < MOST_MEAN_KW]


def _drivers(hours: range) -> list[tuple[Session, ...]]:
    """Each real driver, at each shift at which they charge throughout the span."""
    rows = pd.read_csv(SHARED / "data" / "ev-norway" / "sessions.csv.gz").dropna()
    rows = rows.sort_values("plug_in")
    plugged_in, unplugged = (
        pd.DatetimeIndex(pd.to_datetime(rows[name])).tz_convert("Europe/Oslo")
        for name in ("plug_in", "plug_out")
    )
    stay_hours = ((unplugged - plugged_in) / pd.Timedelta(hours=1)).to_numpy()
    users, drivers = rows.groupby("user").indices.values(), []
    for years in range(3, 7):
        for shift in range(-MOST_SHIFT_WEEKS, MOST_SHIFT_WEEKS + 1):
            moved = plugged_in.tz_localize(None) + pd.Timedelta(
                weeks=round(years * 365.25 / 7) + shift
            )
            local = moved.tz_localize("Europe/Oslo", ambiguous=False, nonexistent="shift_forward")
            arrives = ((local - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(hours=1)).to_numpy()
            table = np.column_stack([arrives, arrives + stay_hours, rows["kwh"]])
            for own in users:
                own = own[(arrives[own] >= hours.start) & (arrives[own] < hours.stop)]
                if np.diff([hours.start, *arrives[own], hours.stop]).max() < LONGEST_ABSENCE_HOURS:
                    drivers.append(tuple(map(Session._make, table[own].tolist())))
    return drivers


def _wall_quarters(times: pd.DatetimeIndex, timezone: str) -> Ints:
    """Quarters of an hour since 1970, by the local clock."""
    return ((times.tz_convert(timezone).tz_localize(None) - pd.Timestamp(0)) // QUARTER).to_numpy()
