"""The simulated assets' readings, judged by the same metering as a live project's."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.metering.ledger import PIECE_FIELDS, POINT_FIELDS, Ledger, meter_state
from flexcast.models.metering.quality import Intervals, without_excess
from flexcast.models.metering.windowing import MeterReadings, days_needed, window

_NO_PIECES, _NO_POINTS = np.empty((0, PIECE_FIELDS)), np.empty((0, POINT_FIELDS))


class SimulatedMeters:
    """A meters, each of which reports every period of a span whole, and once."""

    def __init__(self, calendar: MarketCalendar, max_kw: Floats, span: range) -> None:
        self._calendar, self._max_kw, self._span = calendar, max_kw[:, None], span
        # Windowing takes whole UTC days, and may ask for one beyond the readings at either end.
        per_day = calendar.periods_per_day
        self._first = (span.start // per_day - 1) * per_day
        shape = len(max_kw), (span.stop // per_day + 2) * per_day - self._first
        self._kwh, self._quality = np.full(shape, np.nan), np.zeros(shape, np.uint8)
        self._as_closed_kwh = np.full(shape, np.nan)
        self._states = [meter_state(None) for _ in max_kw]
        self.until = span.start
        """The first period that has not been reported."""

    def report(self, used_kwh: Floats, until: int) -> None:
        """Take in the periods before `until`, of the use (A, periods) over the whole span."""
        if until <= self.until:
            return
        calendar, per_day = self._calendar, self._calendar.periods_per_day
        start = np.arange(self.until, until) * calendar.period_seconds
        end, unknown = start + calendar.period_seconds, np.full(len(start), np.nan)
        new_kwh = used_kwh[:, self.until - self._span.start : until - self._span.start]
        for row, state in enumerate(self._states):
            readings = MeterReadings(start, end, new_kwh[row], unknown)
            days = days_needed(state, readings, calendar)
            here = self._columns(range(days.start * per_day, days.stop * per_day))
            kwh, quality = self._kwh[row, here], self._quality[row, here]
            ledger = Ledger(days.start * per_day, kwh, quality, kwh.copy(), _NO_PIECES, _NO_POINTS)
            windowed = window(state, ledger, readings, calendar)
            self._as_closed_kwh[row, self._columns(windowed.closed)] = windowed.closed_kwh
        self.until = until

    def measured_kwh(self, periods: range) -> Floats:
        """(A, periods): what may teach the models and be billed, and NaN elsewhere."""
        here = self._columns(periods)
        return self._credible(Intervals(self._kwh[:, here], self._quality[:, here]).measured_kwh())

    def as_closed_kwh(self, periods: range) -> Floats:
        """The same, as each period stood when it closed."""
        return self._credible(self._as_closed_kwh[:, self._columns(periods)])

    def _credible(self, kwh: Floats) -> Floats:
        return without_excess(kwh, self._max_kw, self._calendar.period_hours)

    def _columns(self, periods: range) -> slice:
        return slice(periods.start - self._first, periods.stop - self._first)
