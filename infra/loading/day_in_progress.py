"""What is known of a delivery day at one moment, before or during it."""

from datetime import datetime

import numpy as np
import sqlalchemy as sa

from flexcast.infra.loading.controllers import counted_on
from flexcast.infra.loading.fleet_day import load_conditions, load_metered, load_sent
from flexcast.infra.records import Kind
from flexcast.infra.store import series, trades, weather
from flexcast.models.calendar import ONE_DAY
from flexcast.models.fleet.day import Fleet
from flexcast.models.fleet.progress import DayInProgress


def load_day(connection: sa.Connection, fleet: Fleet, now: datetime) -> DayInProgress:
    calendar, ids = fleet.calendar, fleet.asset_ids
    spot_per_mwh = series.load(connection, calendar, Kind.PRICES, fleet.periods)
    if (lacking := np.isnan(spot_per_mwh)).any():
        traded = trades.load(connection, calendar, fleet.periods)
        spot_per_mwh = np.where(lacking, traded.price_per_mwh, spot_per_mwh)
    forecasts = weather.load(
        connection, calendar, range(fleet.periods.start, fleet.periods.stop + 1)
    )
    return DayInProgress(
        counted_on(connection, fleet, now),
        calendar.period_at(now),
        load_sent(connection, calendar, ids, fleet.periods),
        load_sent(connection, calendar, ids, calendar.periods_of(fleet.day + ONE_DAY)),
        load_metered(connection, fleet)[0],
        spot_per_mwh,
        load_conditions(connection, calendar, fleet.day),
        forecasts.news(calendar, fleet.day, now),
        forecasts.sunshine(calendar, fleet.day, now),
    )
