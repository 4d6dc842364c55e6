"""Join an asset's intervals with the signals it was shown and the weather."""

from collections.abc import Mapping, Sequence

import sqlalchemy as sa

from flexcast.infra.records import Asset, Kind
from flexcast.infra.store import meters, series, weather
from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.history import HISTORY_DAYS, History
from flexcast.models.weather import Weather


def load_histories(
    connection: sa.Connection,
    calendar: MarketCalendar,
    assets: Sequence[Asset],
    now: int,
    days: int = HISTORY_DAYS,
) -> dict[str, History]:
    """What the store holds of the `days` before period `now`, for each asset."""
    span = range(now - days * calendar.periods_per_day, now)
    return load_spans(connection, calendar, dict.fromkeys(assets, span))


def load_spans(
    connection: sa.Connection, calendar: MarketCalendar, spans: Mapping[Asset, range]
) -> dict[str, History]:
    """Each asset's history over its own periods, with the weather to the end of the next day."""
    by_id = {asset.asset_id: span for asset, span in spans.items()}
    intervals = meters.load_each(connection, calendar, by_id)
    signals = load_signals(connection, calendar, by_id)
    forecasts = _weather(connection, calendar, list(by_id.values()))
    return {
        asset.asset_id: History(
            calendar,
            asset.max_kw,
            span.start,
            intervals[asset.asset_id].graded(asset.max_kw, calendar.period_hours).measured_kwh(),
            signals[asset.asset_id],
            forecasts,
        )
        for asset, span in spans.items()
    }


def load_signals(
    connection: sa.Connection, calendar: MarketCalendar, spans: Mapping[str, range]
) -> dict[str, Floats]:
    """Each asset's signal from the start of its span, as far as it could see at the span's end."""
    visible = {
        asset_id: range(span.start, calendar.published_until(span.stop))
        for asset_id, span in spans.items()
    }
    return series.load_each(connection, calendar, Kind.SIGNALS, visible)


def _weather(connection: sa.Connection, calendar: MarketCalendar, spans: list[range]) -> Weather:
    if not spans:
        return Weather()
    first, now = min(span.start for span in spans), max(span.stop for span in spans)
    horizon = calendar.periods_of(calendar.next_day_to_issue(now)).stop
    return weather.load(connection, calendar, range(first, horizon))
