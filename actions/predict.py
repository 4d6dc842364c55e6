"""What the assets would use under given prices. Nothing is stored."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from flexcast.flows.steps.forecasting import check_forecasts, fleet_as_forecast
from flexcast.flows.steps.step_report import named
from flexcast.infra.loading.fleet_day import load_sent
from flexcast.infra.project import Project
from flexcast.infra.records import PRICE_GRID_MINUTES, Prices
from flexcast.models.arrays import Floats
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import InvalidInputError
from flexcast.models.fleet.answers import expected_kwh
from flexcast.models.fleet.day import Fleet


@dataclass(frozen=True)
class Prediction:
    fleet: Fleet
    kwh: Floats
    """(A, T), with NaN for an asset that has no forecast, and where one is not active."""
    warnings: tuple[str, ...]


def predict_use(project: Project, day: date, asked: Prices) -> Prediction:
    """Periods that are not asked about have the prices sent, else the asset's usual price."""
    fleet = fleet_as_forecast(project, day)
    check_forecasts(fleet)
    warnings = _warnings(fleet, asked)
    before, following = fleet.sent.shape[1], fleet.calendar.periods_of(day + ONE_DAY)
    span = range(fleet.periods.start - before, following.stop)
    prices = _asked_over_sent(project, fleet, asked, span)
    earlier, today, later = np.hsplit(prices, [before, before + len(fleet.periods)])
    kwh = expected_kwh(replace(fleet, sent=earlier), today, later)
    return Prediction(fleet, kwh, warnings)


def _asked_over_sent(project: Project, fleet: Fleet, asked: Prices, periods: range) -> Floats:
    """Worked out by quarter-hours, since a row may cover only part of a period."""
    quarters = replace(fleet.calendar, period_minutes=PRICE_GRID_MINUTES)
    width = fleet.calendar.period_minutes // PRICE_GRID_MINUTES
    span = range(periods.start * width, periods.stop * width)
    with project.store.read() as connection:
        cells = load_sent(connection, quarters, fleet.asset_ids, span)
    rows = {asset_id: row for row, asset_id in enumerate(fleet.asset_ids)}
    begins, ends = (
        np.clip(time // quarters.period_seconds - span.start, 0, len(span))
        for time in (asked.start, asked.end)
    )
    for at in np.flatnonzero(begins < ends):
        if asked.key[at] in rows:
            cells[rows[asked.key[at]], begins[at] : ends[at]] = asked.price_per_mwh[at]
    usual = np.array([o.response.usual_price_per_mwh if o else np.nan for o in fleet.outlooks])
    cells = cells.reshape(len(rows), len(periods), width)
    means = np.where(np.isnan(cells), usual[:, None, None], cells).mean(axis=2)
    return np.where(np.isnan(cells).all(axis=2), np.nan, means)


def _warnings(fleet: Fleet, asked: Prices) -> tuple[str, ...]:
    asked_ids, seconds = set(asked.key), fleet.calendar.period_seconds
    strangers = sorted(asked_ids - set(fleet.asset_ids))
    if asked_ids and len(strangers) == len(asked_ids):
        raise InvalidInputError(f"none of these is an asset on {fleet.day}: {named(strangers)}")
    ids = np.array(fleet.asset_ids, dtype=object)
    untaught = fleet.metered & ~fleet.known & np.array([name in asked_ids for name in ids])
    groups = {
        f"Ignored, as they are not assets on {fleet.day}": strangers,
        "Left out, for want of recent readings": list(ids[~fleet.metered]),
        "Their answer to prices is not known yet": list(ids[untaught]),
    }
    warnings = [f"{text}: {named(group)}." for text, group in groups.items() if group]
    begin, end = fleet.periods.start * seconds, fleet.periods.stop * seconds
    if not ((asked.start < end) & (asked.end > begin)).any():
        warnings.append(f"None of the file's prices falls on {fleet.day}.")
    return tuple(warnings)
