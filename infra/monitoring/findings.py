"""What a snapshot means: each thing worth saying, and whether it needs a person."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from flexcast.infra.monitoring.checks import Check, Finding
from flexcast.infra.monitoring.health import Health, Stored
from flexcast.infra.monitoring.meter_health import MeterCondition
from flexcast.infra.monitoring.position_findings import position_findings
from flexcast.infra.monitoring.sentence_parts import counted, duration, listed, local
from flexcast.infra.monitoring.trading import NO_BID, Trading
from flexcast.infra.settings.toml import Settings
from flexcast.infra.store.bids import BidState
from flexcast.infra.store.schedule import RunState

BID_DUE_BEFORE_GATE = timedelta(minutes=30)
SIGNALS_DUE_AHEAD = timedelta(hours=6)
"""Choices of when to warn, which leave a person time to act."""


_METER_ADVICE = {
    MeterCondition.SILENT: (
        "{count} silent for over {hours:g} h: {names}. Check the feed, or set active_until for an"
        " asset that has left."
    ),
    MeterCondition.STUCK: "{count} stuck on one value: {names}. Those readings teach nothing.",
    MeterCondition.OVER_MAX_KW: (
        "{count} far beyond max_kw in the last day: {names}. Check the unit, and the rating."
    ),
    MeterCondition.HELD: (
        "{count} far above earlier readings, and held for review: {names}. Correct them with"
        " `flexcast send readings FILE`, or accept them with `flexcast confirm --asset ID`."
    ),
    MeterCondition.UNREGISTERED: (
        "{count} of no registered asset: {names}. The readings are kept, and forecasts follow"
        " `flexcast send assets FILE`."
    ),
    MeterCondition.NO_READINGS: (
        "{count} not heard from yet: {names}. Send readings with `flexcast send readings FILE`."
    ),
}


def findings(health: Health, settings: Settings) -> list[Finding]:
    """Those that need a person come first."""
    found = [
        Finding(Check(part), True, f"The {part} cannot be read: {cause}")
        for part, cause in health.unreachable.items()
    ]
    if stored := health.stored:
        found += _deadlines(stored.trading, health.now, settings)
        for standing in stored.trading.days:
            for one in position_findings(standing, settings):
                found.append(replace(one, about=f"{standing.day} {one.about}".strip()))
        found += _schedule(stored, health.now, settings)
        found += _lag(health, settings)
        found += _dead_letters(stored)
        found += _meters(stored, health.now, settings)
        found += _weather(stored, settings)
        found += _bias(stored)
        found += _pauses(stored.trading)
        found += _controllers(stored, settings)
        found += _undelivered(stored)
        found = [_if_acknowledged(finding, stored, health.now) for finding in found]
    return sorted(found, key=lambda finding: not finding.needs_person)


def is_history(stored: Stored, now: datetime, settings: Settings) -> bool:
    """Whether the project stands at a time that is past, and does not trade in the present."""
    if stored.trading.live or stored.metered_until is None:
        return False
    return now - stored.metered_until > timedelta(hours=settings.monitoring.silent_after_hours)


def _deadlines(trading: Trading, now: datetime, settings: Settings) -> Iterator[Finding]:
    for alert in trading.alerts:
        about = f"{alert.kind} for {alert.day}"
        yield Finding(
            Check.ALERT, True, f"{about}: {alert.message}", f"{about} {alert.subject}".strip()
        )
    bid, told = trading.bid, {alert.day for alert in trading.alerts}
    gate = settings.calendar.gate(bid.day)
    if bid.state == BidState.FAILED and bid.day not in told and now < gate:
        message = f"The bid for {bid.day} was not submitted: {bid.detail}"
        yield Finding(Check.BID, True, message, f"{bid.day} failed")
    for reason in settings.operations.untimely(settings.calendar).values():
        yield Finding(Check.BID, False, f"The market's own time is kept, because {reason}.")
    if not trading.live:
        return
    unplaced = not any(day.day == bid.day and day.has_bid for day in trading.days)
    is_told = bid.state in (BidState.FAILED, BidState.HELD)
    if unplaced and not is_told and gate - BID_DUE_BEFORE_GATE <= now < gate:
        lack = "No bid" if bid.state == NO_BID else "No bid is placed"
        when = f"the gate closes in {duration((gate - now).total_seconds())}"
        advice = f"Make or send it with `flexcast bid --day {bid.day}`."
        message = f"{lack} for {bid.day}, and {when}. {advice}"
        yield Finding(Check.BID, True, message, f"{bid.day} unplaced")
    if trading.signals_until and trading.signals_until < now + SIGNALS_DUE_AHEAD:
        until = local(trading.signals_until, settings.timezone)
        message = f"Assets have no prices after {until}. Run `flexcast signal` for the next day."
        yield Finding(Check.SIGNALS, True, message, until)


def _schedule(stored: Stored, now: datetime, settings: Settings) -> Iterator[Finding]:
    """A turn that is past its deadline cannot be helped, once the schedule is kept again."""
    is_kept = stored.schedule.kept_by is not None
    overdue = [duty for duty in stored.schedule.duties if duty.overdue_since]
    if stored.schedule.duties and not is_kept:
        names = f" Overdue: {', '.join(duty.name for duty in overdue)}." if overdue else ""
        message = f"Nothing keeps the schedule.{names} Start `flexcast serve`."
        is_urgent = stored.trading.live or (bool(overdue) and not is_history(stored, now, settings))
        yield Finding(Check.SCHEDULE, is_urgent, message)
        return
    for duty in overdue:
        due = local(duty.overdue_since, settings.timezone)
        if now < duty.deadline or duty.last_state == RunState.RUNNING:
            message = f"{duty.name} is overdue since {due}. Read the log of `flexcast serve`."
            yield Finding(Check.SCHEDULE, True, message, duty.name)
        else:
            yield Finding(Check.SCHEDULE, False, f"{duty.name} missed its turn of {due}.")


def _lag(health: Health, settings: Settings) -> Iterator[Finding]:
    if behind := [flow for flow in health.topics if flow.lag]:
        waited_seconds = max(flow.waited_seconds for flow in behind)
        yield Finding(
            Check.LAG,
            waited_seconds > settings.monitoring.stalled_after_minutes * 60,
            f"{counted(sum(flow.lag for flow in behind), 'message')} waiting in"
            f" {', '.join(flow.topic for flow in behind)}, the oldest for"
            f" {duration(waited_seconds)}. If no stream runs: `flexcast stream --until-idle`.",
        )


def _dead_letters(stored: Stored) -> Iterator[Finding]:
    if unresolved := stored.dead_letters.unresolved:
        causes = ", ".join(f"{cause} {count:,}" for cause, count in unresolved.items())
        yield Finding(
            Check.DEAD_LETTERS,
            True,
            f"{counted(sum(unresolved.values()), 'dead letter')} ({causes}). Read them with"
            " `flexcast export dead-letters`; send again or dismiss with `flexcast resend`.",
            size=sum(unresolved.values()),
        )


def _meters(stored: Stored, now: datetime, settings: Settings) -> Iterator[Finding]:
    hours = settings.monitoring.silent_after_hours
    for condition, advice in _METER_ADVICE.items():
        if names := stored.meters_that_are(condition):
            count = counted(len(names), "meter")
            message = advice.format(count=count, hours=hours, names=listed(names))
            is_fault = condition != MeterCondition.NO_READINGS
            yield Finding(Check(condition), is_fault, message, size=len(names))
    if is_history(stored, now, settings):
        until = local(stored.metered_until, settings.timezone)
        message = f"Readings end at {until}, and nothing is traded now: judged as replayed history."
        yield Finding(Check.HISTORY, False, message)


def _weather(stored: Stored, settings: Settings) -> Iterator[Finding]:
    forecasting = stored.forecasting
    if forecasting.newest_day is None or forecasting.weather_covers_it:
        return
    advice = "Send it with `flexcast send weather FILE`."
    if forecasting.weather_until is None:
        message = f"The weather is missing, so forecasts are made without it. {advice}"
        yield Finding(Check.WEATHER, False, message)
    else:
        until = local(forecasting.weather_until, settings.timezone)
        message = (
            f"The weather is stale or missing for {forecasting.newest_day}, so that day's forecast"
            f" is made without it. It ends at {until}. {advice}"
        )
        yield Finding(Check.WEATHER, stored.trading.live, message)


def _bias(stored: Stored) -> Iterator[Finding]:
    if bias := stored.forecasting.bias:
        yield Finding(
            Check.BIAS,
            True,
            f"{abs(bias.share):.1%} {'more' if bias.share > 0 else 'less'} was bought than used,"
            f" steadily, over the last {bias.days} settled days. Compare `flexcast export"
            " settlements` with `flexcast export totals`; look for missing or doubled trades, new"
            " assets without readings, and a lot_mw that is too large for the fleet.",
        )


def _pauses(trading: Trading) -> Iterator[Finding]:
    effect = "flat prices and no flexibility bid, until `flexcast resume`."
    if trading.fleet_paused:
        yield Finding(Check.PAUSE, False, f"The whole fleet is paused: {effect}")
    if names := trading.paused_assets:
        message = f"{counted(len(names), 'asset')} paused ({listed(names)}): {effect}"
        yield Finding(Check.PAUSE, False, message)


def _controllers(stored: Stored, settings: Settings) -> Iterator[Finding]:
    """In a large fleet some are always away, so it takes a share that could open the position."""
    if names := stored.controllers_behind:
        behind_kw = sum(stored.registered[name].max_kw for name in names)
        fleet_kw = sum(asset.max_kw for asset in stored.registered.values())
        message = (
            f"{counted(len(names), 'controller')} without the latest prices, and so not counted on:"
            f" {listed(names)}. `flexcast token list` says when each last fetched."
        )
        is_large = behind_kw > settings.monitoring.open_position_share * fleet_kw
        yield Finding(Check.CONTROLLERS, is_large, message, size=len(names))


def _undelivered(stored: Stored) -> Iterator[Finding]:
    if count := sum(notice.undelivered for notice in stored.notices.values()):
        message = (
            f"{counted(count, 'alert')} could not be sent to every address, and will be tried"
            " again. `flexcast alerts test` says which address fails."
        )
        yield Finding(Check.DELIVERY, True, message)


def _if_acknowledged(finding: Finding, stored: Stored, now: datetime) -> Finding:
    notice = stored.notices.get(finding.id) if finding.needs_person else None
    if notice and notice.covers(finding.size) and now.timestamp() < notice.acknowledged_until:
        return replace(finding, needs_person=False, acknowledged=True)
    return finding
