"""The first step of a trading day: learn the last day, then issue the next one's forecast."""

from datetime import date
from typing import NamedTuple

from flexcast.models.arrays import Floats
from flexcast.models.history import History
from flexcast.models.learning import learner
from flexcast.models.learning.model import AssetModel
from flexcast.models.learning.outlook import Outlook
from flexcast.models.totals.workings import workings_of


class Issued(NamedTuple):
    model: AssetModel
    outlook: Outlook | None
    """None for an asset with no measured reading in its history."""
    workings: bytes | None
    """What the outlook hands to the forecast of the total."""


def issue_forecast(
    model: AssetModel, history: History, day: date, as_closed_kwh: Floats | None = None
) -> Issued:
    """One asset's forecast for a delivery day, from a history that ends by its issue time.

    The history of a late meter ends earlier. `as_closed_kwh` is as in `learner.catch_up`.
    """
    model, outlook = learner.catch_up_and_issue(model, history, day, as_closed_kwh)
    return Issued(model, outlook, workings_of(history.calendar, outlook) if outlook else None)
