"""The step that forecasts the total, with a dictionary in place of the store."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np

from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import HISTORY_DAYS
from flexcast.models.learning.outlook import Outlook
from flexcast.models.totals.memory import TotalMemory
from flexcast.models.totals.sums import Members
from flexcast.models.totals.total_forecast import Total
from flexcast.models.trading.issue import Issued
from flexcast.models.trading.total import forecast_total, reconcile


class RememberedTotals:
    """For a fleet whose assets are all active throughout."""

    def __init__(self, calendar: MarketCalendar, asset_ids: Sequence[str]) -> None:
        self._calendar, self._asset_ids = calendar, asset_ids
        self._memory = TotalMemory.begin()
        self._workings: dict[date, dict[str, bytes]] = {}
        self.by_day: dict[date, Total] = {}

    def reconciled(self, day: date, issued: Sequence[Issued]) -> tuple[Outlook | None, ...]:
        """Given each day's forecasts in turn, its outlooks with the means that are bought."""
        calendar = self._calendar
        self._workings.pop(day - timedelta(days=HISTORY_DAYS + 1), None)
        self._workings[day] = workings = {
            asset_id: each.workings
            for asset_id, each in zip(self._asset_ids, issued, strict=True)
            if each.workings
        }
        active = np.ones((len(workings), len(calendar.periods_of(day))), bool)
        members = [Members(list(workings), list(workings.values()), active)]
        self._memory, total = forecast_total(self._memory, calendar, day, members, self._earlier)
        if total:
            self.by_day[day] = total
        return tuple(each.outlook and reconcile(each.outlook, total) for each in issued)

    def _earlier(self, day: date, _: Sequence[str]) -> Mapping[str, bytes]:
        return self._workings.get(day, {})
