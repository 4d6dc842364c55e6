"""From a project's zone, time zone and settings to its market's clock."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from flexcast.infra.zones import published_clock
from flexcast.models.market.rules import MarketRules
from flexcast.models.market_clock import MarketClock, coupled_clock

SEASONS = date(2025, 1, 15), date(2025, 7, 15)
"""A day of winter time and one of summer time, on which to compare two clocks."""
LEAST_TIME_TO_BID = timedelta(minutes=30)
"""From the forecasts to the gate. A choice: enough for a large fleet's bid and one retry."""


def market_clock(zone: str, site_timezone: str, rules: MarketRules) -> MarketClock:
    """Without `day_timezone`, days and forecasts keep to the site's clock. Gates never do."""
    clock = _zone_clock(zone, site_timezone, rules)
    if rules.gate_time is not None:
        clock = clock.with_gate(time_of_day("gate_time", rules.gate_time))
    lead = timedelta(minutes=rules.continuous_lead_minutes)
    clock = replace(clock, day_timezone=rules.day_timezone or site_timezone, continuous_lead=lead)
    if rules.forecast_time is not None:
        chosen = replace(clock, forecast_time=time_of_day("forecast_time", rules.forecast_time))
    else:
        on_site = datetime.combine(SEASONS[0], MarketClock.forecast_time, ZoneInfo(site_timezone))
        by_site = replace(clock, forecast_time=on_site.astimezone(ZoneInfo(clock.timezone)).time())
        chosen = by_site if rules.day_timezone is None and _leaves_time(by_site) else clock
    if not _leaves_time(chosen) or chosen.gate_time >= chosen.signal_time:
        raise ValueError(
            f"gate_time ({chosen.gate_time:%H:%M}) must be at least 30 minutes after forecast_time"
            f" ({chosen.forecast_time:%H:%M}), and before {chosen.signal_time:%H:%M}"
        )
    return chosen


def day_timezone_to_pin(zone: str, site_timezone: str, rules: MarketRules) -> str | None:
    """What a new project's `day_timezone` must be, where the site's days are not the market's."""
    market = rules.day_timezone or _zone_clock(zone, site_timezone, rules).day_timezone

    def offsets(timezone: str) -> list[timedelta | None]:
        return [datetime.combine(day, time(), ZoneInfo(timezone)).utcoffset() for day in SEASONS]

    return None if offsets(market) == offsets(site_timezone) else market


def time_of_day(name: str, text: str) -> time:
    try:
        parsed = time.fromisoformat(text)
    except ValueError:
        parsed = None
    if parsed is None or f"{parsed:%H:%M}" != text:
        raise ValueError(f"{name} must be a time of day such as 09:30, not {text!r}")
    return parsed


def _zone_clock(zone: str, site_timezone: str, rules: MarketRules) -> MarketClock:
    clock = published_clock(zone) or coupled_clock(site_timezone)
    if rules.timezone is None or rules.timezone == clock.timezone:
        return clock
    return replace(clock, timezone=rules.timezone, day_timezone=rules.timezone)


def _leaves_time(clock: MarketClock) -> bool:
    forecast, gate = (
        datetime.combine(SEASONS[0], t) for t in (clock.forecast_time, clock.gate_time)
    )
    return gate - forecast >= LEAST_TIME_TO_BID
