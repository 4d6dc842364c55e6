"""How a fleet would answer the signals of one delivery day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from flexcast.models.arrays import Bools, Floats, Ints
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.fleet.day import Fleet
from flexcast.models.fleet.next_day import carry_over
from flexcast.models.learning.outlook import Outlook
from flexcast.models.response.blend import Response, Responses
from flexcast.models.response.timeline import timeline_of

Predictor: TypeAlias = Callable[[Fleet, Floats, Floats | None], Floats]
"""`expected_kwh`, or something that remembers its answers."""
ASSETS_AT_ONCE = 500
"""A prediction works on a dozen arrays over four days, which for this many are 1.5 MB each."""


@dataclass(frozen=True)
class Answer:
    """What each asset does under a signal."""

    kwh: Floats
    """(A, T): use on the delivery day."""
    evening_kwh: Floats
    """(A, E): the change from the baseline between the signal's publication and the day's start."""


class FleetResponse:
    """Predictions, and their gradient, for A assets over a day of T periods.

    Signals are (A, T) or (T,), per MWh, with NaN for the usual price. An asset that is not
    flexible uses its baseline whatever the price.
    """

    def __init__(
        self,
        calendar: MarketCalendar,
        outlooks: Sequence[Outlook],
        max_kw: Floats,
        sent: Floats,
        following: Floats | None = None,
    ) -> None:
        """`sent` has the signals of the periods just before the day, which set the stores' state.

        From 13:00 on, assets see the next day's prices too. `following` has those that are
        published, if any; a typical day, with some of this day's news, stands in for the rest.
        """
        day, before = outlooks[0].day, sent.shape[1]
        periods, next_day = calendar.periods_of(day), calendar.periods_of(day + ONE_DAY)
        first = periods.start - before
        timeline = timeline_of(calendar, range(first, next_day.stop))
        typical = np.array([outlook.typical_signal_per_mwh for outlook in outlooks])
        self._typical_today = typical[:, calendar.local(periods).slot]
        typical = typical[:, calendar.local(next_day).slot]
        self._carry_over, self._unpublished = (
            carry_over(calendar, day),
            np.ones(typical.shape, bool),
        )
        if following is not None:
            published = following[:, : len(next_day)]
            self._unpublished[:, : published.shape[1]] = np.isnan(published)
            np.copyto(typical[:, : published.shape[1]], published, where=np.isfinite(published))
        self.baseline_kwh: Floats = np.array([outlook.mean_kwh for outlook in outlooks])
        self._signals = np.hstack([sent, self.baseline_kwh, typical])
        self._day = slice(before, before + len(periods))
        self._answered = range(calendar.signal_period(day) - first, self._day.stop)
        self._evening_periods = before - self._answered.start
        self._hours = calendar.period_hours
        temperature_c = np.array([[outlook.temperature_c] for outlook in outlooks])
        responses = [o.response if o.flexible else _deaf(o.response) for o in outlooks]
        self._blocks: list[tuple[slice, Responses]] = []
        for begin in range(0, len(outlooks), ASSETS_AT_ONCE):
            rows = slice(begin, begin + ASSETS_AT_ONCE)
            daily_c = np.broadcast_to(
                temperature_c[rows], (len(responses[rows]), len(timeline.day))
            )
            self._blocks.append((rows, Responses(responses[rows], timeline, daily_c)))
        limit_kwh = (max_kw * self._hours)[:, None]
        seen_kwh = np.array([outlook.range_kwh for outlook in outlooks])
        self._least_kwh = np.maximum(np.minimum(seen_kwh[:, :1], self.baseline_kwh), -limit_kwh)
        self._most_kwh = np.minimum(np.maximum(seen_kwh[:, 1:], self.baseline_kwh), limit_kwh)

    @classmethod
    def of(
        cls, fleet: Fleet, rows: Bools | Ints, following: Floats | None = None
    ) -> "FleetResponse":
        """For some of a fleet's metered assets. `following` has a row for each in the fleet."""
        later = None if following is None else following[rows]
        outlooks = fleet.outlooks_of(rows)
        return cls(fleet.calendar, outlooks, fleet.max_kw[rows], fleet.sent[rows], later)

    def fix_next_day(self, signal: Floats) -> None:
        """Let this signal, and no other that is asked about, say what the next day's will be."""
        self._signals = self._with(signal, slice(None))
        self._unpublished = np.zeros_like(self._unpublished)

    def predict(self, signal: Floats) -> Floats:
        """(A, T): use on the day."""
        return self._use_kwh(self._change_kwh(signal, range(self._day.start, self._day.stop)))

    def answer(self, signal: Floats) -> Answer:
        """Use on the day, and the effect on the evening before."""
        change_kwh, evening = self._change_kwh(signal, self._answered), self._evening_periods
        return Answer(self._use_kwh(change_kwh[:, evening:]), change_kwh[:, :evening])

    def gradient(self, signal: Floats, kwh: Floats, evening_kwh: Floats | float = 0.0) -> Floats:
        """(A, T): how the `Answer`'s fields, weighted and summed, move with each price.

        It is a smooth guide (see `Responses.gradient`), exact only for the comparison model.
        """
        worth = np.empty((len(self._signals), len(self._answered)))
        worth[:, : self._evening_periods], worth[:, self._evening_periods :] = evening_kwh, kwh
        slopes = np.empty_like(self.baseline_kwh)
        for rows, responses in self._blocks:
            given = self._with(signal, rows), self._answered, worth[rows] * self._hours
            slopes[rows] = responses.gradient(*given)[:, self._day]
        return slopes

    def _change_kwh(self, signal: Floats, periods: range) -> Floats:
        change_kwh = np.empty((len(self._signals), len(periods)))
        for rows, responses in self._blocks:
            change_kwh[rows] = responses.change_kw(self._with(signal, rows), periods) * self._hours
        return change_kwh

    def _use_kwh(self, change_kwh: Floats) -> Floats:
        kwh = self.baseline_kwh + change_kwh
        return np.minimum(np.maximum(kwh, self._least_kwh), self._most_kwh)

    def _with(self, signal: Floats, rows: slice) -> Floats:
        signals = self._signals[rows].copy()
        signals[:, self._day] = np.broadcast_to(signal, self.baseline_kwh.shape)[rows]
        news = np.nan_to_num(signals[:, self._day] - self._typical_today[rows])
        signals[:, self._day.stop :] += self._unpublished[rows] * (news @ self._carry_over)
        return signals


def _deaf(response: Response) -> Response:
    return replace(response, shares=0 * response.shares)


class ExpectedUse:
    """As `use_kwh`, for many signals in turn."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._rows = fleet, fleet.flexible
        self._response = FleetResponse.of(fleet, self._rows) if self._rows.any() else None

    def under(self, signals: Floats) -> Floats:
        kwh = self._fleet.baseline_kwh.copy()
        if self._response:
            kwh[self._rows] = self._response.predict(signals[self._rows])
        return kwh * self._fleet.active


def expected_kwh(fleet: Fleet, prices: Floats, following: Floats | None = None) -> Floats:
    """(A, T): as `use_kwh` gives it, but NaN where nothing is forecast."""
    kwh = use_kwh(fleet, prices, following)
    kwh[~(fleet.active & fleet.metered[:, None])] = np.nan
    return kwh


def use_kwh(
    fleet: Fleet, signals: Floats, following: Floats | None = None, among: Bools | bool = True
) -> Floats:
    """(A, T) in kWh, for signals (A, T) in which NaN is the usual price.

    An asset without readings uses nothing, and one that is not `among` those asked about keeps its
    baseline.
    """
    kwh, asked = fleet.baseline_kwh.copy(), np.flatnonzero(fleet.flexible & among)
    for begin in range(0, len(asked), ASSETS_AT_ONCE):
        rows = asked[begin : begin + ASSETS_AT_ONCE]
        kwh[rows] = FleetResponse.of(fleet, rows, following).predict(signals[rows])
    kwh *= fleet.active
    return kwh
