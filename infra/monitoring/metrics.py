"""A snapshot in Prometheus's text format.

Every figure comes from the store and the topics, so each process reports the whole project, and
a restart resets no counter.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from flexcast.infra.monitoring.checks import Check
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import Health, Stored
from flexcast.infra.monitoring.meter_health import MeterCondition
from flexcast.infra.monitoring.schedule_health import Schedule
from flexcast.infra.monitoring.trading import NO_BID, Trading
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store.bids import BidState


def exposition(health: Health, settings: Settings) -> bytes:
    return generate_latest(_Snapshot(health, settings))


@dataclass(frozen=True)
class _Snapshot:
    """A collector, as prometheus-client asks for one."""

    health: Health
    settings: Settings

    def collect(self) -> Iterator[Metric]:
        health = self.health
        up = {part: part not in health.unreachable for part in ("topics", "store")}
        yield _by("up", "Whether it could be read.", "component", up)
        failed = {found.check for found in findings(health, self.settings) if found.needs_person}
        problems = {check.value: check in failed for check in Check}
        yield _by("problems", "Whether it needs a person.", "check", problems)
        lag = {flow.topic: flow.lag for flow in health.topics}
        yield _by("consumer_lag", "Messages that the stream has not worked off.", "topic", lag)
        consumed = {flow.topic: flow.consumed for flow in health.topics}
        yield _by("messages_total", "Messages that the stream has worked off.", "topic", consumed)
        if health.stored:
            yield from _stream_metrics(health.stored)
            yield from _trading_metrics(health.stored.trading, health.now)
            yield from _schedule_metrics(health.stored.schedule)


def _stream_metrics(stored: Stored) -> Iterator[Metric]:
    letters, found = stored.dead_letters, Counter(stored.meters.values())
    yield _by("dead_letters_total", "Messages that could not be used.", "reason", letters.total)
    unresolved = sum(letters.unresolved.values())
    yield _gauge("dead_letters_unresolved", "Neither sent again nor dismissed.", unresolved)
    yield _gauge("outbox_waiting", "Results stored but not yet published.", stored.outbox_waiting)
    yield _gauge("assets", "Registered assets.", len(stored.registered))
    conditions = {condition.value: found[condition] for condition in MeterCondition}
    yield _by("meters", "Meters by their condition.", "state", conditions)
    behind = len(stored.controllers_behind)
    fetching = {"behind": behind, "current": len(stored.controllers) - behind}
    yield _by("controllers", "Assets with a token, by the prices they have.", "state", fetching)
    yield _timestamp("last_reading", "Where the fleet's readings end.", stored.metered_until)
    yield _timestamp("weather_until", "Where the weather ends.", stored.forecasting.weather_until)
    error = stored.forecasting.error
    yield _gauge("forecast_error_ratio", "Of unsteered assets, on the last whole day.", error)


def _trading_metrics(trading: Trading, now: datetime) -> Iterator[Metric]:
    states = {str(state): state == trading.bid.state for state in (NO_BID, *BidState)}
    yield _by("bid_state", "1 for the state of tomorrow's bid.", "state", states)
    to_gate = (trading.gate_closure - now).total_seconds()
    yield _gauge("gate_closure_seconds", "Until the next gate closure.", to_gate)
    last_bid_at = trading.last_bid.made_at if trading.last_bid else None
    yield _timestamp("last_bid", "When the latest day's bid was made.", last_bid_at)
    yield _timestamp("last_signal", "When signals were last made.", trading.last_signal_at)
    yield _timestamp("signals_until", "Where flexcast's signals end.", trading.signals_until)
    yield _timestamp("prices_until", "Where the spot prices end.", trading.prices_until)
    yield _gauge("imbalance_ratio", "On the last day that was settled.", trading.imbalance)
    yield _gauge("margin", "On the last day that was settled, if known.", trading.margin)
    shares = [standing.open.share for standing in trading.days if standing.open]
    yield _gauge("open_position_ratio", "Of the most open day's use.", max(shares, default=None))
    yield _gauge("alerts", "Standing alerts that flows have raised.", len(trading.alerts))
    yield _gauge("paused_assets", "Assets paused one by one.", len(trading.paused_assets))
    yield _gauge("fleet_paused", "Whether the whole fleet is paused.", trading.fleet_paused)


def _schedule_metrics(schedule: Schedule) -> Iterator[Metric]:
    yield _gauge("schedule_kept", "Whether a serve keeps the schedule.", bool(schedule.kept_by))
    duties = {duty.name: duty for duty in schedule.duties}
    last = {name: d.last_run_at.timestamp() if d.last_run_at else 0 for name, d in duties.items()}
    yield _by("duty_last_run_timestamp_seconds", "When it last ran. 0 if never.", "duty", last)
    following = {name: duty.next_run_at.timestamp() for name, duty in duties.items()}
    yield _by("duty_next_run_timestamp_seconds", "When it is next due.", "duty", following)
    overdue = {name: duty.overdue_since is not None for name, duty in duties.items()}
    yield _by("duty_overdue", "Whether its latest turn has been left undone.", "duty", overdue)


def _gauge(name: str, meaning: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"flexcast_{name}", meaning, math.nan if value is None else value)


def _timestamp(name: str, meaning: str, moment: datetime | None) -> Metric:
    seconds = moment.timestamp() if moment else 0
    return _gauge(f"{name}_timestamp_seconds", f"{meaning} 0 if never.", seconds)


def _by(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"flexcast_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
