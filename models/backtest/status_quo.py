"""The rival: a retailer who passes on the spot price, and buys its forecast of the fleet's total.

It forecasts with LightGBM from the meters' lags, the calendar, the weather and the latest prices,
at the same time and from the same data as flexcast. It learns nothing of single assets, buys one
curve at any price, and does not trade intraday.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar

RETRAIN_EVERY_DAYS = 3
MOST_TRAINING_DAYS = 365
LEAST_TRAINING_DAYS = 7
"""Until then it buys the mean of the days so far. These three are choices."""
LAG_DAYS = 21
FADING_PER_DAY = 0.85
OTHER_KIND_OF_DAY = 0.25
"""The usual day weighs recent days most, and a day off counts this much for a working day."""
TREES = 100
SETTINGS = {
    "objective": "l1",
    "learning_rate": 0.06,
    "num_leaves": 12,
    "min_data_in_leaf": 20,
    "feature_fraction": 0.6,
    "extra_trees": True,
    "max_bin": 63,
    "num_threads": 1,
    "deterministic": True,
    "force_col_wise": True,
    "verbose": -1,
}
"""The fee is on the absolute error, so that is the loss. Of six settings, these gave the least
error on four simulated fleets in two seasons."""


@dataclass(frozen=True)
class KnownAtGate:
    """All that the retailer has when it forecasts `day`. Both series begin at period `first`."""

    day: date
    first: int
    used_kwh: Floats
    """The fleet's total, as far as the meters have reported."""
    spot_per_mwh: Floats
    """To the end of the day before."""
    weather: Floats
    """(K, n): each quantity's forecast for the day, with NaN where there is none."""


@dataclass(frozen=True)
class _Day:
    periods: range
    features: Floats
    usual_kwh: Floats
    """The trees learn the departure from this, since they cannot follow a trend by themselves."""
    weather_by_slot: Floats


def status_quo_forecasts(
    calendar: MarketCalendar, gates: Sequence[KnownAtGate], first_wanted: date
) -> Iterator[Floats]:
    """The kWh of each day from `first_wanted` on. `gates` holds every day, in order."""
    import lightgbm  # Slow to load, and most commands never ask.

    days: list[_Day] = []
    trees = None
    for known in gates:
        days.append(today := _describe(calendar, known, days[-LAG_DAYS:]))
        if known.day < first_wanted:
            continue
        if trees is None or (known.day - first_wanted).days % RETRAIN_EVERY_DAYS == 0:
            features, departure_kwh = _examples(days[-MOST_TRAINING_DAYS:], known)
            if len(departure_kwh) >= LEAST_TRAINING_DAYS * calendar.periods_per_day:
                trees = lightgbm.train(SETTINGS, lightgbm.Dataset(features, departure_kwh), TREES)
        departure = 0.0 if trees is None else trees.predict(today.features, num_threads=1)
        yield np.nan_to_num(today.usual_kwh) + np.asarray(departure)


def _examples(days: Sequence[_Day], known: KnownAtGate) -> tuple[Floats, Floats]:
    """Each past period as it looked at its own gate, and what was then metered."""
    used_kwh = known.used_kwh[days[0].periods.start - known.first :]
    departure_kwh = used_kwh - np.concatenate([day.usual_kwh for day in days])[: len(used_kwh)]
    usable = np.isfinite(departure_kwh)
    features = np.vstack([day.features for day in days])[: len(used_kwh)]
    return features[usable], departure_kwh[usable]


def _describe(calendar: MarketCalendar, known: KnownAtGate, earlier: Sequence[_Day]) -> _Day:
    periods = calendar.periods_of(known.day)
    local = calendar.local(periods)
    lags, working = _by_day_and_slot(calendar, known.first, known.used_kwh, periods)
    prices, _ = _by_day_and_slot(calendar, known.first, known.spot_per_mwh, periods)
    works = local.weekday[0] < 5 and not local.holiday[0]
    fading = FADING_PER_DAY ** np.arange(LAG_DAYS, dtype=np.float64)
    weights = fading * np.where(working == works, 1.0, OTHER_KIND_OF_DAY)
    usual = _mean(lags, weights)
    weather = np.full((len(known.weather), calendar.periods_per_day), np.nan)
    weather[:, local.slot] = known.weather
    unusual_weather = weather - _usual_weather(earlier, weights[:, None] * np.isfinite(lags))
    latest = lags[np.isfinite(lags).argmax(axis=0), np.arange(lags.shape[1])]
    last_day_kwh = _mean(known.used_kwh[-calendar.periods_per_day :])
    by_slot = [
        usual,
        *weather,
        *unusual_weather,
        latest - usual,
        lags[6] - usual,
        _mean(lags[:4]) - usual,
        _mean(lags[:8]) - usual,
        _mean(lags[6::7]) - usual,
        _mean(lags, working == works) - usual,
        prices[0],
        prices[0] - _mean(prices[0]),
        prices[0].argsort().argsort(),
        prices[0] - _mean(prices, fading),
        prices[6] - _mean(prices[6]),
        _mean(prices, fading) - _mean(_mean(prices, fading)),
    ]
    by_day = [local.weekday[0], works, last_day_kwh - _mean(usual), prices[0, -1]]
    by_day += [_mean(prices[0]), *_mean(weather.T), *_mean(unusual_weather.T)]
    columns = [local.slot, *(row[local.slot] for row in by_slot)]
    columns += [np.full(len(periods), value) for value in by_day]
    return _Day(periods, np.column_stack(columns).astype(np.float64), usual[local.slot], weather)


def _usual_weather(earlier: Sequence[_Day], weights: Floats) -> Floats | float:
    """That of the days which make up the usual use, with their weights by age and slot."""
    if not earlier:
        return np.nan
    by_age = np.array([day.weather_by_slot for day in reversed(earlier)])
    weights = weights[: len(earlier), None] * np.isfinite(by_age)
    total = weights.sum(axis=0)
    return (weights * np.nan_to_num(by_age)).sum(axis=0) / np.where(total > 0, total, np.nan)


def _by_day_and_slot(
    calendar: MarketCalendar, first: int, values: Floats, periods: range
) -> tuple[Floats, Ints]:
    """Row 0 is the day before `periods`, by the wall clock. Also whether each was a working day."""
    table = np.full((LAG_DAYS, calendar.periods_per_day), np.nan)
    working = np.zeros(LAG_DAYS, dtype=np.int64)
    span = range(
        max(periods.start - LAG_DAYS * calendar.periods_per_day, first), first + len(values)
    )
    if len(span):
        local = calendar.local(span)
        age = np.minimum(calendar.local(periods).day[0] - 1 - local.day, LAG_DAYS - 1)
        table[age, local.slot] = values[span.start - first :]
        working[age] = (local.weekday < 5) & ~local.holiday
    return table, working


def _mean(values: Floats, weights: Floats | None = None) -> Floats:
    """Down the first axis, of those that are known; NaN if none is."""
    weights = np.ones(len(values)) if weights is None else weights
    total = weights @ np.isfinite(values)
    return weights @ np.nan_to_num(values) / np.where(total > 0, total, np.nan)
