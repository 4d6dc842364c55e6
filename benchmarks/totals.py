"""What is bought for fleets of real small meters under a flat price, beside LightGBM on the total.

Each day is forecast at 10:00 on the day before, hourly, and scored after 23 days of history. The
error is Σ |bought − used| / Σ |used|. LightGBM is the backtest's status quo, with the same data.

    python -m benchmarks.totals [FLEET ...]
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import small_meters
from benchmarks.shared import SHARED
from benchmarks.small_meters import MeterTable
from flexcast.models.arrays import Floats
from flexcast.models.backtest.remembered_totals import RememberedTotals
from flexcast.models.backtest.status_quo import KnownAtGate, status_quo_forecasts
from flexcast.models.learning.model import new_model
from flexcast.models.trading.issue import issue_forecast
from flexcast.models.weather import VARIABLES, Weather

WARM_UP_DAYS = 23
"""Leaves the Swiss homes their last 26 days."""
DAYTIME_HOURS = range(7, 19)


def _from(
    read: Callable[..., MeterTable], first_day: str, days: int
) -> Callable[[Path], MeterTable]:
    return partial(read, first_day=date.fromisoformat(first_day), days=WARM_UP_DAYS + days)


FLEETS: dict[str, Callable[[Path], MeterTable]] = {
    "cars": _from(small_meters.norwegian_cars, "2019-08-09", 100),
    "swiss": small_meters.swiss_homes,
    "london": _from(small_meters.london_homes, "2013-01-01", 120),
    "cars-2021": _from(small_meters.norwegian_cars, "2020-12-20", 70),
    "london-autumn": _from(small_meters.london_homes, "2013-08-01", 120),
    "panels": _from(small_meters.danish_homes_with_panels, "2024-03-01", 120),
    "panels-autumn": _from(small_meters.danish_homes_with_panels, "2024-07-10", 90),
    "cars-spring": _from(small_meters.norwegian_cars, "2019-02-01", 120),
    "london-summer": _from(small_meters.london_homes, "2013-05-01", 70),
    "california": _from(small_meters.californian_homes, "2016-09-01", 180),
}


@dataclass(frozen=True)
class Bought:
    """Over the scored periods."""

    summed_kwh: Floats
    """The sum of the assets' own means."""
    mean_kwh: Floats
    p10_kwh: Floats
    p90_kwh: Floats


def buy(table: MeterTable) -> Bought:
    calendar, histories = table.calendar, table.histories()
    models = [new_model(history.max_kw, history.first) for history in histories]
    totals, columns = RememberedTotals(calendar, list(map(str, range(len(models))))), []
    for number, day in enumerate(table.days[1:], start=1):
        known = (history.as_of(calendar.issue_period(day)) for history in histories)
        issued = list(map(partial(issue_forecast, day=day), models, known))
        models = [each.model for each in issued]
        totals.reconciled(day, issued)
        if number >= WARM_UP_DAYS:
            summed_kwh = np.sum([each.outlook.mean_kwh for each in issued if each.outlook], axis=0)
            total = totals.by_day[day]
            columns.append([summed_kwh, total.mean_kwh, total.p10_kwh, total.p90_kwh])
    return Bought(*np.hstack(columns))


def buy_as_lightgbm(table: MeterTable) -> Floats:
    calendar, total_kwh, gates = table.calendar, _total_kwh(table), []
    for day in table.days[1:]:
        due, periods = calendar.issue_period(day), calendar.periods_of(day)
        weather = [table.weather.known(name, calendar, due).over(periods) for name in VARIABLES]
        flat = np.zeros(periods.start - table.first)
        known_kwh = total_kwh[: due - table.first]
        gates.append(KnownAtGate(day, table.first, known_kwh, flat, np.array(weather)))
    return np.concatenate(list(status_quo_forecasts(calendar, gates, table.days[WARM_UP_DAYS])))


def used_kwh(table: MeterTable) -> Floats:
    """Over the scored periods."""
    first = table.calendar.periods_of(table.days[WARM_UP_DAYS]).start
    return _total_kwh(table)[first - table.first :]


def error(bought_kwh: Floats, used_kwh: Floats) -> float:
    return float(np.nansum(np.abs(bought_kwh - used_kwh)) / np.nansum(np.abs(used_kwh)))


def bias(bought_kwh: Floats, used_kwh: Floats) -> float:
    return float(np.nansum(bought_kwh - used_kwh) / np.nansum(np.abs(used_kwh)))


def coverage(bought: Bought, used_kwh: Floats) -> float:
    inside = (bought.p10_kwh <= used_kwh) & (used_kwh <= bought.p90_kwh)
    return float(inside[np.isfinite(used_kwh)].mean())


def daytime_error(table: MeterTable, bought_kwh: Floats) -> float:
    stop = table.first + table.kwh.shape[1]
    daytime = np.isin(table.calendar.local(range(stop - len(bought_kwh), stop)).slot, DAYTIME_HOURS)
    return error(bought_kwh[daytime], used_kwh(table)[daytime])


def _total_kwh(table: MeterTable) -> Floats:
    return np.where(np.isnan(table.kwh).all(axis=0), np.nan, np.nansum(table.kwh, axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fleets", nargs="*", default=list(FLEETS), help=", ".join(FLEETS))
    names = parser.parse_args().fleets
    print("| Fleet | Meters | flexcast | Own means, summed | LightGBM | In the band |")
    for name in names:
        table = FLEETS[name](SHARED / "data")
        bought, kwh = buy(table), used_kwh(table)
        rivals = bought.mean_kwh, bought.summed_kwh, buy_as_lightgbm(table)
        cells = [f"{error(each, kwh):.2%}, {bias(each, kwh):+.1%}" for each in rivals]
        print(f"| {name} | {len(table.kwh)} | {' | '.join(cells)} | {coverage(bought, kwh):.1%} |")
        if name.startswith("panels"):
            blind = buy(replace(table, weather=Weather()))
            sunny, sunless = (daytime_error(table, each.mean_kwh) for each in (bought, blind))
            print(f"  by day: {sunny:.1%} with the forecast of sun, and {sunless:.1%} without")


if __name__ == "__main__":
    main()
