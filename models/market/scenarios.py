"""Tomorrow's possible spot prices, from past days and the weather."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.period_series import PeriodSeries
from flexcast.models.weather import IRRADIANCE, TEMPERATURE, VARIABLES, WIND, Weather

FEWEST_DAYS = 3
MOST_DAYS = 200
"""Choices: the fewest past days that give a spread, and five times `MEMORY_DAYS`."""

MEMORY_DAYS = 40.0
"""A past day's weight falls by a factor of e in this time, down to `LEAST_WEIGHT`. A choice."""
LEAST_WEIGHT = 0.03
"""A choice, so that the surprises of older days stay possible."""
OTHER_KIND_WEIGHT = 0.25
"""Of a working day for a day off, and the other way round. A choice."""
FULL_OUTPUT = {WIND: 13.0, IRRADIANCE: 1000.0}
"""More than this adds no supply: about a turbine's rated wind speed, and a panel's rated sun."""


@dataclass(frozen=True)
class MarketHistory:
    """Series that begin at period `first`, with NaN for what is not known."""

    first: int
    spot_per_mwh: Floats
    """Whatever lies in the delivery day or after it is not read."""
    weather: Mapping[str, Floats]
    """By variable. These are forecasts, so they may run to the end of the delivery day."""


def history_before(
    day: date, calendar: MarketCalendar, spot_per_mwh: PeriodSeries, weather: Weather
) -> MarketHistory:
    """What a day's bid may know: earlier days' prices, and the weather of the day's forecasts."""
    span, issued = remembered_periods(day, calendar), calendar.issue_period(day)
    return MarketHistory(
        span.start,
        spot_per_mwh.over(range(span.start, calendar.periods_of(day).start)),
        {name: weather.known(name, calendar, issued).over(span) for name in VARIABLES},
    )


def remembered_periods(day: date, calendar: MarketCalendar) -> range:
    """From the oldest day that a scenario is drawn from, to the end of the delivery day."""
    oldest = calendar.periods_of(day - timedelta(days=MOST_DAYS))
    return range(oldest.start, calendar.periods_of(day).stop)


@dataclass(frozen=True)
class RecentPrices:
    """What spot prices have been like of late."""

    profile_per_mwh: Floats
    """(T,): the mean of the last weeks, by time of day."""
    level_per_mwh: float
    """The mean of the last days, which is what energy put off to another day should cost."""
    spread_per_mwh: float
    """The mean distance of a price from its day's mean."""


@dataclass(frozen=True)
class Scenarios:
    """S possible days of prices."""

    price_per_mwh: Floats
    """(S, T)."""
    probability: Floats
    recent: RecentPrices


@dataclass(frozen=True)
class _Days:
    """The past days that have prices, oldest first. All but `price` end with the delivery day."""

    price: Floats
    """(D, periods_per_day), by the wall clock."""
    ordinal: Ints
    day_off: Bools
    temperature_c: Floats
    supply: list[Floats]
    """Wind and sun, where they are known, each (D + 1, periods_per_day)."""


def price_scenarios(
    history: MarketHistory, calendar: MarketCalendar, day: date
) -> Scenarios | None:
    """One scenario for each past day; None if fewer than `FEWEST_DAYS` have prices.

    Each is tomorrow's forecast plus the error that the same forecast made on a past day, so it has
    the surprises of a real day. Recent days, and days of the same kind, are the most probable.
    """
    days = _past_days(history, calendar, day)
    if len(days.price) < FEWEST_DAYS:
        return None
    slots = calendar.local(calendar.periods_of(day)).slot
    forecast = _forecasts(days)
    daily_mean = days.price.mean(axis=1)
    deviation = np.abs(days.price - daily_mean[:, None]).mean(axis=1)
    recent = RecentPrices(
        _running_mean(days.price, half_life_days=7)[-1, slots],
        float(_running_mean(daily_mean, half_life_days=3)[-1]),
        float(_running_mean(deviation, half_life_days=20)[-1]),
    )
    price = forecast[-1] + days.price - forecast[:-1]
    return Scenarios(price[:, slots], _likeness(days), recent)


def _past_days(history: MarketHistory, calendar: MarketCalendar, day: date) -> _Days:
    today = calendar.periods_of(day)
    oldest = remembered_periods(day, calendar).start
    span = range(min(max(history.first, oldest), today.start), today.stop)
    local = calendar.local(span)
    row = local.day - local.day[0]

    def table(series: Floats) -> Floats:
        values = series[max(span.start - history.first, 0) :][: len(span)]
        cells = np.full((row[-1] + 1, calendar.periods_per_day), np.nan)
        cells[row[: len(values)], local.slot[: len(values)]] = values
        return cells

    price, temperature_c = table(history.spot_per_mwh)[:-1], table(history.weather[TEMPERATURE])
    whole = np.isfinite(price).mean(axis=1) >= 0.9
    price = price[whole]
    for cells in (price[d] for d in np.flatnonzero(~np.isfinite(price).all(axis=1))):
        seen = np.isfinite(cells)
        cells[~seen] = np.interp(np.flatnonzero(~seen), np.flatnonzero(seen), cells[seen])
    kept = np.append(whole, True)
    starts = np.searchsorted(row, np.flatnonzero(kept))
    noons = np.minimum(starts + calendar.periods_per_day // 2, len(row) - 1)
    day_off = (local.weekday[noons] > 4) | local.holiday[noons]
    supply = [
        np.minimum(table(history.weather[name])[kept], most)
        for name, most in FULL_OUTPUT.items()
        if np.isfinite(history.weather.get(name, ())).any()
    ]
    return _Days(price, local.day[starts], day_off, temperature_c[kept].mean(axis=1), supply)


def _forecasts(days: _Days) -> Floats:
    """(D + 1, slots): a ridge regression on what was known before each day, shared by all slots."""
    price = days.price
    slots = price.shape[1]
    before = np.vstack([price.mean(axis=0), price])
    usual = _running_mean(before, half_life_days=10)
    surprise = before - usual
    fading = np.exp(-np.arange(slots) / slots * 3)
    day_off_effect = _day_off_effect(price - usual[:-1], days.day_off[:-1])
    off = days.day_off.astype(float)
    off_before = np.append(off.mean(), off[:-1])
    warming_c = np.nan_to_num(np.diff(days.temperature_c, prepend=np.nan))
    size = float(np.abs(surprise).mean()) + 1e-9
    columns = np.broadcast_arrays(
        surprise,
        surprise.mean(axis=1, keepdims=True),
        surprise[:, -1:] * fading,
        surprise[:, -1:],
        _running_mean(before, half_life_days=3) - usual,
        np.outer(off - off.mean(), day_off_effect),
        np.outer(off_before - off.mean(), day_off_effect),
        size * warming_c[:, None] / 3,
        *(size * column for weather in days.supply for column in _supply_columns(weather)),
    )
    features = np.stack(columns, axis=-1)
    wanted = price - usual[:-1]
    # One day of extreme prices would otherwise decide the weights for months.
    trust = 1 / np.maximum(np.abs(wanted).mean(axis=1, keepdims=True) / (2 * size), 1)
    x = (features[:-1] * trust[..., None])[1:].reshape(-1, len(columns))
    y = (wanted * trust)[1:].ravel()
    ridge = 3 * slots * size**2 * np.eye(len(columns))
    return usual + features @ np.linalg.solve(x.T @ x + ridge, x.T @ y)


def _supply_columns(weather: Floats) -> list[Floats]:
    """How far each day's wind or sun departs from the usual, and how far the day before's did.

    The day before's is the part of that day's surprise in price which will not last. Each is also
    given as its daily mean. A day without a forecast counts as a usual one.
    """
    known = np.isfinite(weather)
    counts = np.maximum(_running_mean(known.astype(float), half_life_days=10), 1e-12)
    usual = _running_mean(np.nan_to_num(weather), half_life_days=10) / counts
    extra = np.where(known, weather - usual, 0.0)
    extra /= np.abs(extra[known]).mean() + 1e-9 if known.any() else 1.0
    before = np.vstack([np.zeros(extra.shape[1]), extra[:-1]])
    return [extra, before, extra.mean(axis=1, keepdims=True), before.mean(axis=1, keepdims=True)]


def _day_off_effect(change: Floats, day_off: Bools) -> Floats:
    """By slot, how much a day off differs from a working day; shrunk to 0 when few were seen."""
    off, working = (change[kind].sum(axis=0) / (kind.sum() + 2) for kind in (day_off, ~day_off))
    return off - working


def _running_mean(rows: Floats, half_life_days: float) -> Floats:
    """The exponentially weighted mean of each row and those before it."""
    weight = 2.0 ** (np.arange(len(rows)) / half_life_days)
    return (np.cumsum(rows.T * weight, axis=-1) / np.cumsum(weight)).T


def _likeness(days: _Days) -> Floats:
    age_days = days.ordinal[-2] - days.ordinal[:-1]
    same_kind = days.day_off[:-1] == days.day_off[-1]
    weight = (np.exp(-age_days / MEMORY_DAYS) + LEAST_WEIGHT) * np.where(
        same_kind, 1, OTHER_KIND_WEIGHT
    )
    return weight / weight.sum()
