"""How often real meters and prices are called into doubt, and how often wrong ones are.

python -m benchmarks.input_checks
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.shared import SHARED
from flexcast.infra.settings.currencies import PER_EURO
from flexcast.models.arrays import Bools, Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.metering.ledger import PIECE_FIELDS, POINT_FIELDS, Ledger, meter_state
from flexcast.models.metering.quality import Quality
from flexcast.models.metering.windowing import MeterReadings, window
from flexcast.models.trading.plausibility import USUAL_DAYS, usual_level_if_far

DATA = SHARED / "data"
CALENDAR = MarketCalendar("UTC", 60, "DK")
FIRST = 24 * 19_000
CHARGER_KW = 7.2
FAULTS_PER_METER = 5


def hourly(table: pd.DataFrame) -> Iterator[Floats]:
    """Each asset's whole hours, from a midnight to a midnight."""
    for _, rows in table.groupby("asset_id"):
        kwh = rows.set_index(pd.to_datetime(rows.start)).kwh
        hours = kwh.resample("h").sum(min_count=max(60 // int(rows.minutes.iloc[0]), 1))
        days = hours.index[0].floor("D"), hours.index[-1].ceil("D")
        yield hours.reindex(pd.date_range(*days, freq="h", inclusive="left")).to_numpy(float)


def chargers() -> list[Floats]:
    sessions, meters = pd.read_csv(DATA / "ev-norway/sessions.csv.gz"), []
    for _, rows in sessions.groupby(["site", "user"]):
        hours = (pd.to_datetime(rows.plug_in) - pd.Timestamp(0, tz="UTC")) // pd.Timedelta("1h")
        hours -= hours.min() // 24 * 24
        kwh = np.zeros((hours.max() // 24 + 2) * 24)
        for hour, energy in zip(hours, rows.kwh, strict=True):
            kwh[hour : hour + 24] += np.clip(energy - CHARGER_KW * np.arange(24), 0, CHARGER_KW)
        meters.append(kwh)
    return meters


def fleets() -> dict[str, list[Floats]]:
    folders = {
        "University buildings": "cambridge",
        "London homes": "homes-london",
        "Swiss homes": "homes-swiss",
    }
    found = {
        name: list(hourly(pd.read_csv(DATA / folder / "readings.csv.gz")))
        for name, folder in folders.items()
    }
    cars = found["Car chargers"] = chargers()
    both = zip(found["London homes"], cars, strict=False)
    found["Homes that get a car"] = [
        home + np.r_[np.zeros(30 * 24), car, np.zeros(len(home))][: len(home)] for home, car in both
    ]
    return found


def held(kwh: Floats) -> tuple[Bools, bool]:
    """The periods that end up held, and whether any was on the way."""
    known, state = np.flatnonzero(~np.isnan(kwh)), meter_state(None)
    start, blank = (FIRST + known) * 3600, np.full(len(kwh) + 48, np.nan)
    pieces, points = np.empty((0, PIECE_FIELDS)), np.empty((0, POINT_FIELDS))
    quality = np.zeros(len(blank), np.uint8)
    ledger = Ledger(FIRST - 24, blank, quality, blank.copy(), pieces, points)
    window(state, ledger, MeterReadings(start, start + 3600, kwh[known], start * np.nan), CALENDAR)
    return quality[24:-24] == Quality.HELD.value, bool(state["held_until"][0] > 0)


def caught_shares(kwh: Floats, random: np.random.Generator) -> Iterator[float]:
    """Of a tenfold day's energy, for some days after the first fortnight."""
    days = 14 + np.flatnonzero(np.abs(kwh).reshape(-1, 24).sum(axis=1)[14:-1] > 0)
    for day in random.permutation(days)[:FAULTS_PER_METER]:
        wrong, hours = kwh[: 24 * day + 48].copy(), slice(24 * day, 24 * day + 24)
        wrong[hours] *= 10
        size = np.abs(wrong[hours])
        yield float(size[held(wrong)[0][hours]].sum() / size.sum())


def report_meters() -> None:
    random = np.random.default_rng(0)
    print("| Meters | Number | Years | Ever held | Days left held | Tenfold days caught |")
    for name, meters in fleets().items():
        found = [held(kwh) for kwh in meters]
        years = sum(np.isfinite(kwh).sum() for kwh in meters) / 8766
        days = sum(periods.reshape(-1, 24).any(axis=1).sum() for periods, _ in found)
        shares = np.array([share for kwh in meters for share in caught_shares(kwh, random)])
        ever, caught = sum(was for _, was in found), np.mean(shares > 0.5)
        print(f"| {name} | {len(meters)} | {years:.0f} | {ever} | {days} | {caught:.0%} |")


def report_prices() -> None:
    table = pd.read_csv(DATA / "markets/day-ahead-prices.csv.gz")
    print("| Zone | Days | Real days doubted | Days in DKK caught |")
    for zone, rows in table.groupby("zone"):
        days = [day.to_numpy() for _, day in rows.price_eur_per_mwh.groupby(rows.start.str[:10])]
        real, wrong = (
            [
                usual_level_if_far(rate * days[n], days[n - USUAL_DAYS : n]) is not None
                for n in range(USUAL_DAYS, len(days))
            ]
            for rate in (1.0, PER_EURO["DKK"])
        )
        print(f"| {zone} | {len(real)} | {sum(real)} | {np.mean(wrong):.0%} |")


if __name__ == "__main__":
    report_meters()
    report_prices()
