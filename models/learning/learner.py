"""The steps that the stream, the nightly flow and the backtest take for each asset."""

from datetime import date

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.history import History
from flexcast.models.learning.model import AssetModel, LearnedState, LiveState, new_model
from flexcast.models.learning.outlook import Outlook
from flexcast.models.response.comparison import FEATURES, Comparison, features_of


def observe(
    live: LiveState,
    calendar: MarketCalendar,
    max_kw: float,
    first: int,
    kwh: Floats,
    signal: Floats,
) -> LiveState:
    """Take in newly closed periods."""
    return LiveState(first + len(kwh))


def learn(model: AssetModel, history: History) -> AssetModel:
    """The daily step."""
    sent = history.signal[np.isfinite(history.signal)]
    seen = np.isfinite(history.kwh)
    if not len(sent) or not seen.any() or np.ptp(sent) == 0:
        return model
    usual = float(np.median(sent))
    swing = float(np.median(np.abs(sent[sent != usual] - usual)))
    features = _features(Comparison(usual, swing, np.zeros(FEATURES)), history)[seen]
    varied_days = float(features[:, 1:].any(axis=1).sum()) / history.calendar.periods_per_day
    table = np.column_stack([features, history.kwh[seen]])
    cell = _cells(history.calendar, range(history.first, history.now))[seen]
    for column in table.T:
        column -= (np.bincount(cell, column) / np.maximum(np.bincount(cell), 1))[cell]
    x, y = table[:, :-1], table[:, -1]
    weights = np.linalg.solve(x.T @ x + 2 * np.eye(FEATURES), x.T @ y)
    skill = 1 - float(np.sum((y - x @ weights) ** 2) / (y @ y + 1e-12))
    learned = LearnedState(Comparison(usual, swing, weights), varied_days, skill)
    return AssetModel(model.live, learned)


def issue(model: AssetModel, history: History, day: date) -> Outlook | None:
    """The outlook for a delivery day; None if the history has no reading."""
    seen = np.isfinite(history.kwh)
    if not seen.any():
        return None
    calendar, learned = history.calendar, model.learned
    kwh = history.kwh
    if learned.varied_days:
        kwh = kwh - _features(learned.response, history) @ learned.response.weights
    cell = _cells(calendar, range(history.first, history.now))[seen]
    weight = 0.5 ** (np.arange(len(kwh))[::-1][seen] / (10 * calendar.periods_per_day))
    size = 2 * calendar.periods_per_day
    total = np.bincount(cell, weight * kwh[seen], size) + 1e-6 * kwh[seen].mean()
    profile = total / (np.bincount(cell, weight, size) + 1e-6)
    band = 1.4 * np.std(kwh[seen] - profile[cell])
    mean = profile[_cells(calendar, calendar.periods_of(day))]
    limit = history.max_kw * calendar.period_hours
    low, mid, high = np.clip([mean - band, mean, mean + band], -limit, limit)
    known = bool(learned.varied_days >= 10)
    flexible = bool(known and learned.skill > 0.15)
    return Outlook(day, low, mid, high, mid, learned.response, known, flexible, False)


def catch_up(model: AssetModel, history: History) -> AssetModel:
    """Observe and learn, in the stream's order, up to `history.now`."""
    calendar = history.calendar
    while model.live.until < history.now:
        due = calendar.issue_period(calendar.next_day_to_issue(model.live.until))
        model = AssetModel(LiveState(min(due, history.now)), model.learned)
        if due <= history.now:
            model = learn(model, history.as_of(due))
    return model


def relearn(history: History) -> AssetModel:
    """Learn an asset from nothing."""
    return catch_up(new_model(history.calendar, history.max_kw, history.first), history)


def refit(model: AssetModel, history: History) -> AssetModel:
    """The nightly fit, on the long history."""
    return learn(model, history)


def describe(
    model: AssetModel, calendar: MarketCalendar, max_kw: float
) -> dict[str, float | str | bool]:
    """The chosen model and its parameters."""
    learned = model.learned
    return {
        "model": "comparison",
        "known": bool(learned.varied_days >= 10),
        "level_kw": float(learned.response.weights[0] / calendar.period_hours),
    }


def _cells(calendar: MarketCalendar, periods: range) -> Ints:
    local = calendar.local(periods)
    return local.slot + calendar.periods_per_day * ((local.weekday > 4) | local.holiday)


def _features(response: Comparison, history: History) -> Floats:
    local = history.calendar.local(range(history.first, history.now))
    until = np.minimum(local.published_until - history.first, len(history.signal))
    hour = 60 // history.calendar.period_minutes
    return features_of(response.relative(history.signal), until, hour)
