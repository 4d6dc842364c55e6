"""What the forecasts have to go on, and how well they do."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import sqlalchemy as sa

from flexcast.infra.monitoring.meter_health import stack
from flexcast.infra.records import Asset
from flexcast.infra.store import forecasts, meters, settlements, weather
from flexcast.models.calendar import ONE_DAY, MarketCalendar
from flexcast.models.learning.outlook import Outlook
from flexcast.models.totals.bias import JUDGED_DAYS, Bias, lasting_bias
from flexcast.models.weather import TEMPERATURE

SCORED_ASSETS = 500
"""A larger fleet is scored on an even sample, so that a look at its health stays cheap."""


@dataclass(frozen=True)
class Forecasting:
    weather_until: datetime | None
    newest_day: date | None
    """The latest delivery day that a forecast has been issued for."""
    weather_covers_it: bool
    scored_day: date
    """The fleet's last whole day."""
    error: float | None
    """Σ |p50 − measured| / Σ |measured| on that day, over assets that are not steered: the
    baseline is use under a flat price, which the others are meant to depart from."""
    bias: Bias | None
    """Between bought and used, on the days lately settled."""


def forecasting(
    connection: sa.Connection,
    calendar: MarketCalendar,
    registered: Mapping[str, Asset],
    metered_until: int,
) -> Forecasting:
    weather_until = weather.reaches_until(connection, calendar)
    newest_day = connection.scalar(sa.select(sa.func.max(forecasts.table.c.day)))
    covered = False
    if weather_until and newest_day:
        periods = calendar.periods_of(newest_day)
        known = weather.load(connection, calendar, periods).known(TEMPERATURE, calendar, None)
        covered = bool(np.isfinite(known.over(periods)).mean() > 0.5)
    scored_day = calendar.day_of(metered_until) - ONE_DAY
    return Forecasting(
        weather_until=calendar.start_of(weather_until) if weather_until else None,
        newest_day=newest_day,
        weather_covers_it=covered,
        scored_day=scored_day,
        error=_baseline_error(connection, calendar, registered, scored_day),
        bias=_bias(connection, scored_day),
    )


def _bias(connection: sa.Connection, last_day: date) -> Bias | None:
    settled = settlements.latest(connection, since=last_day - (JUDGED_DAYS - 1) * ONE_DAY)
    traded = [(day.bought_kwh, day.used_kwh) for day in settled if day.bought_kwh is not None]
    bought_kwh, used_kwh = np.reshape(traded, (-1, 2)).T
    return lasting_bias(bought_kwh, used_kwh)


def _baseline_error(
    connection: sa.Connection, calendar: MarketCalendar, registered: Mapping[str, Asset], day: date
) -> float | None:
    sample = list(registered)[:: -(-len(registered) // SCORED_ASSETS) or 1]
    issued = forecasts.of_day(connection, day, sample)
    outlooks = {name: Outlook.from_bytes(issued[name].outlook) for name in sorted(issued)}
    p50_kwh = {name: outlook.p50_kwh for name, outlook in outlooks.items() if not outlook.flexible}
    if not p50_kwh:
        return None
    loaded = meters.load_each(
        connection, calendar, dict.fromkeys(p50_kwh, calendar.periods_of(day))
    )
    kwh = stack(calendar, registered, loaded).measured_kwh()
    volume = np.nansum(np.abs(kwh))
    return float(np.nansum(np.abs(kwh - list(p50_kwh.values()))) / volume) if volume else None
