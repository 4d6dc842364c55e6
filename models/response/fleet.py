"""How a fleet would answer the signals of one delivery day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.outlook import Outlook
from flexcast.models.response.comparison import compare, features_of


@dataclass(frozen=True)
class Answer:
    """What each asset does under a signal."""

    kwh: Floats
    """(A, T): use on the delivery day."""
    evening_kwh: Floats
    """(A, E): the change from the baseline between the signal's publication and the day's start."""
    stored_kwh: Floats
    """(A,): energy taken early, which the days after need not buy."""


class FleetResponse:
    """Predictions, and their gradient, for A assets over a day of T periods."""

    def __init__(
        self, calendar: MarketCalendar, outlooks: Sequence[Outlook], max_kw: Floats, sent: Floats
    ) -> None:
        day = outlooks[0].day
        periods = calendar.periods_of(day)
        first = periods.start - sent.shape[1]
        self._models = [outlook.response for outlook in outlooks]
        self._weights = np.array([o.response.weights * o.flexible for o in outlooks])
        self._sent = sent
        self._hour = 60 // calendar.period_minutes
        self._until = calendar.local(range(first, periods.stop)).published_until - first
        self._evening = slice(calendar.signal_period(day) - first, sent.shape[1])
        self._day = slice(sent.shape[1], len(self._until))
        self._limit = (max_kw * calendar.period_hours)[:, None]
        self.baseline_kwh: Floats = np.array([outlook.mean_kwh for outlook in outlooks])

    def predict(self, signal: Floats) -> Floats:
        """Use (A, T) under a signal (A, T) or (T,), in which NaN is the usual price."""
        return self.answer(signal).kwh

    def answer(self, signal: Floats) -> Answer:
        """Use on the day, with the effects before and after it."""
        features = np.array([features_of(p, self._until, self._hour) for p in self._prices(signal)])
        change = np.einsum("atj,aj->at", features, self._weights)
        shift = change - features[:, :, 0] * self._weights[:, :1]
        kwh = np.clip(self.baseline_kwh + change[:, self._day], -self._limit, self._limit)
        return Answer(kwh, change[:, self._evening], shift[:, self._evening.start :].sum(axis=1))

    def gradient(
        self,
        signal: Floats,
        kwh: Floats,
        evening_kwh: Floats | float = 0.0,
        stored_kwh: Floats | float = 0.0,
    ) -> Floats:
        """The gradient (A, T) in the signal of the `Answer`'s fields, weighted and summed."""
        prices = self._prices(signal)
        pull = np.zeros((len(prices), len(self._until), self._weights.shape[1]))
        pull[:, self._day] = np.asarray(kwh)[..., None]
        pull[:, self._evening] = np.asarray(evening_kwh)[..., None]
        pull[:, self._evening.start :, 1:] += np.asarray(stored_kwh)[..., None, None]
        back = np.zeros_like(prices)
        for a, model in enumerate(self._models):
            compare(prices[a], self._until, self._hour, pull[a] * self._weights[a], back[a])
            back[a] /= model.swing_per_mwh
        return back[:, self._day]

    def _prices(self, signal: Floats) -> Floats:
        signal = np.broadcast_to(signal, self.baseline_kwh.shape)
        following = self._sent[:, -25 * self._hour :]
        timeline = np.hstack([self._sent, signal, np.roll(following, -self._hour, axis=1)])
        return np.array([m.relative(row) for m, row in zip(self._models, timeline, strict=True)])
