"""Once the assets' forecasts are issued: forecast their total, and make them add up to it."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.outlook import Outlook
from flexcast.models.totals.memory import TotalMemory
from flexcast.models.totals.sums import Lookup, Members, sum_day
from flexcast.models.totals.total_forecast import Total, issue_total, learn_total
from flexcast.models.totals.workings import leeway_kwh


def forecast_total(
    memory: TotalMemory,
    calendar: MarketCalendar,
    day: date,
    members: Iterable[Members],
    earlier: Lookup,
) -> tuple[TotalMemory, Total | None]:
    """Take this step for each day in turn. None if no active asset has a forecast."""
    sums = sum_day(calendar, day, members, earlier)
    if sums is None:
        return memory, None
    if sums.lesson:
        memory = learn_total(memory, sums.lesson)
    return issue_total(memory, calendar, day, sums)


def reconcile(outlook: Outlook, total: Total | None) -> Outlook:
    """The outlook with the mean that is bought. It serves for an asset that came later, too."""
    if total is None:
        return outlook
    mean_kwh = outlook.mean_kwh + total.pull * leeway_kwh(outlook)
    return replace(outlook, mean_kwh=mean_kwh, basis=None)
