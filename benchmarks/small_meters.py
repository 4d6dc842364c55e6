"""Fleets of real small meters from the shared data, as tables of energy by meter and period."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.history import History
from flexcast.models.weather import ALWAYS, IRRADIANCE, Samples, Weather

CHARGER_KW = 7.2
"""The sessions give no power. This is a single-phase home charger at 32 A."""
RATING_MARGIN = 1.5
"""Nor are ratings given, so each is this many times the meter's peak."""
LONDON_TO_2024 = timedelta(weeks=574)
ROOF_KW = 2.0, 6.0
"""The least and the most peak output. A choice, about the range of Danish homes."""
CLEAR_NOON_W_PER_M2 = 850.0


@dataclass(frozen=True)
class MeterTable:
    """`kwh` is (meters, periods) from the start of `first_day`, and NaN where nothing was read."""

    calendar: MarketCalendar
    first_day: date
    kwh: Floats
    weather: Weather

    @property
    def first(self) -> int:
        return self.calendar.periods_of(self.first_day).start

    @property
    def days(self) -> list[date]:
        count = round(self.kwh.shape[1] / self.calendar.periods_per_day)
        return [self.first_day + number * ONE_DAY for number in range(count)]

    @property
    def max_kw(self) -> Floats:
        peak_kw = np.nanmax(np.abs(self.kwh), axis=1) / self.calendar.period_hours
        return np.maximum(RATING_MARGIN * peak_kw, 1.0)

    def histories(self) -> list[History]:
        """Under a flat price."""
        flat = np.full(self.kwh.shape[1] + 2 * self.calendar.periods_per_day, np.nan)
        return [
            History(self.calendar, kw, self.first, kwh, flat, self.weather)
            for kw, kwh in zip(self.max_kw.tolist(), self.kwh, strict=True)
        ]


def swiss_homes(data: Path, minutes: int = 60) -> MeterTable:
    calendar = MarketCalendar("Europe/Zurich", minutes, "CH")
    readings = pd.read_csv(data / "homes-swiss" / "readings.csv.gz")
    return _tabulate(readings, calendar, date(2018, 10, 29), 49)


def london_homes(data: Path, first_day: date, days: int) -> MeterTable:
    readings = pd.read_csv(data / "homes-london" / "readings.csv.gz")
    return _tabulate(readings, MarketCalendar("Europe/London", 60, "GB"), first_day, days)


def norwegian_cars(data: Path, first_day: date, days: int) -> MeterTable:
    """Each charges as soon as it is plugged in. Its meter begins on its first session's day."""
    calendar = MarketCalendar("Europe/Oslo", 60, "NO")
    sessions = pd.read_csv(data / "ev-norway" / "sessions.csv.gz")
    sessions["hour"] = _seconds(sessions["plug_in"]) / 3600
    span, rows = _span(calendar, first_day, days), []
    for _, own in sessions.groupby("user"):
        hour, kwh = own["hour"].to_numpy(), own["kwh"].to_numpy()
        within = (span.start - 24 < hour) & (hour < span.stop)
        if within.any():
            hours_since = np.arange(span.start, span.stop + 1) - hour[within, None]
            charged = np.clip(hours_since * CHARGER_KW, 0, kwh[within, None]).sum(axis=0)
            begun = np.array(span) >= calendar.periods_of(calendar.day_of(int(hour.min()))).start
            rows.append(np.where(begun, np.diff(charged), np.nan))
    return MeterTable(calendar, first_day, np.array(rows), Weather())


def californian_homes(data: Path, first_day: date, days: int) -> MeterTable:
    """Their load, without their panels."""
    readings = pd.read_csv(data / "homes-pv" / "readings.csv.gz")
    calendar = MarketCalendar("America/Los_Angeles", 60, "US")
    return _tabulate(readings.assign(kwh=readings["load_kwh"]), calendar, first_day, days)


def danish_homes_with_panels(data: Path, first_day: date, days: int) -> MeterTable:
    """London's loads, moved to 2024, under roofs that follow one Danish district's solar output.

    The zone's day-ahead solar forecast stands in for a forecast of irradiance.
    """
    calendar = MarketCalendar("Europe/Copenhagen", 60, "DK")
    load_kwh = london_homes(data, first_day - LONDON_TO_2024, days).kwh
    hours = _span(calendar, first_day, days)
    load_kwh = np.pad(load_kwh, [(0, 0), (0, 1)], mode="edge")[:, : len(hours)]
    output = _share_of_peak(data / "denmark" / "dk1-municipality-output.csv.gz", "solar_mwh", hours)
    sun = _share_of_peak(data / "denmark" / "dk1-solar-forecast.csv.gz", "day_ahead_mw", hours)
    roofs_kw = np.linspace(*ROOF_KW, len(load_kwh))
    known = np.flatnonzero(np.isfinite(sun))
    middles = (hours.start + known) * 3600 + 1800
    forecast = Samples(middles, CLEAR_NOON_W_PER_M2 * sun[known], np.full(len(known), ALWAYS))
    kwh = load_kwh - np.outer(roofs_kw, output)
    return MeterTable(calendar, first_day, kwh, Weather({IRRADIANCE: forecast}))


def _share_of_peak(path: Path, column: str, hours: range) -> Floats:
    rows = pd.read_csv(path, usecols=["start", column])
    by_hour = rows[column].groupby(_seconds(rows["start"]) // 3600).last()
    peak = rows[column][rows["start"].str.startswith("2024")].max()
    return by_hour.reindex(hours).to_numpy() / peak


def _tabulate(
    readings: pd.DataFrame, calendar: MarketCalendar, first_day: date, days: int
) -> MeterTable:
    """A period counts only if its readings cover all of it."""
    readings = readings.assign(period=_seconds(readings["start"]) // calendar.period_seconds)
    sums = readings.dropna().groupby(["asset_id", "period"])[["kwh", "minutes"]].sum()
    whole = sums["kwh"].where(sums["minutes"] == calendar.period_minutes).unstack()
    table = whole.reindex(columns=_span(calendar, first_day, days)).dropna(how="all")
    return MeterTable(calendar, first_day, table.to_numpy().copy(), Weather())


def _span(calendar: MarketCalendar, first_day: date, days: int) -> range:
    first, after = (calendar.periods_of(first_day + n * ONE_DAY) for n in (0, days))
    return range(first.start, after.start)


def _seconds(stamps: pd.Series) -> pd.Series:
    return (pd.to_datetime(stamps) - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)
