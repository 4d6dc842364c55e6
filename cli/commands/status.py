"""`flexcast status`."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated

import typer

from flexcast.cli.console import printable
from flexcast.infra.exports.output import standard_output
from flexcast.infra.loading.day_book import mwh
from flexcast.infra.monitoring.checks import Finding
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import Health, Stored, check_health
from flexcast.infra.monitoring.meter_health import MeterCondition
from flexcast.infra.monitoring.positions import DayStanding
from flexcast.infra.monitoring.schedule_health import Schedule
from flexcast.infra.monitoring.sentence_parts import counted, duration, local
from flexcast.infra.monitoring.status_json import summarise
from flexcast.infra.monitoring.trading import BidStanding, Trading
from flexcast.infra.project import Project


def command(
    context: typer.Context,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Say how the project stands. The exit status is 1 when something needs a person."""
    with Project.open(context.obj) as project:
        health = check_health(project, datetime.now(UTC))
    found = findings(health, project.settings)
    with standard_output() as output:
        if as_json:
            print(json.dumps(summarise(health, project.settings), indent=2), file=output)
        else:
            for line in _lines(health, found, project.settings.timezone):
                print(printable(line), file=output)
    raise typer.Exit(int(any(finding.needs_person for finding in found)))


def _lines(health: Health, found: list[Finding], timezone: str) -> Iterator[str]:
    problems = sum(finding.needs_person for finding in found)
    taken = sum(finding.acknowledged for finding in found)
    calm = f"Nothing new, and {counted(taken, 'thing')} acknowledged." if taken else "All is well."
    yield f"{counted(problems, 'thing')} for a person to look at." if problems else calm
    for finding in found:
        mark = "!" if finding.needs_person else "- Acknowledged:" if finding.acknowledged else "-"
        yield f"  {mark} {finding.message}"
    if health.stored and not health.stored.meters and not any(f.lag for f in health.topics):
        yield "  - The project is empty. Begin with `flexcast send assets FILE`, then the readings."
    if health.topics:
        yield ""
        yield f"{'Topic':<16}{'consumed':>14}{'lag':>12}{'last hour':>12}"
    for flow in health.topics:
        yield f"{flow.topic:<16}{flow.consumed:>14,}{flow.lag:>12,}{flow.last_hour:>12,}"
    if health.stored:
        yield ""
        facts = _stream_facts(health.stored, timezone)
        facts |= _trading_facts(health.stored.trading, health.now, timezone)
        yield from (f"{name:<16}{fact}" for name, fact in facts.items())
        yield from _schedule_lines(health.stored.schedule, timezone)


def _stream_facts(stored: Stored, timezone: str) -> dict[str, str]:
    counts = {condition: len(stored.meters_that_are(condition)) for condition in MeterCondition}
    letters, forecasting = stored.dead_letters, stored.forecasting
    unresolved, total = sum(letters.unresolved.values()), sum(letters.total.values())
    return {
        "Dead letters": f"{unresolved:,} unresolved, of {total:,}",
        "Unpublished": counted(stored.outbox_waiting, "result"),
        "Meters": ", ".join(f"{n:,} {condition}" for condition, n in counts.items() if n) or "none",
        "Readings": _until(stored.metered_until, timezone),
        "Weather": _until(forecasting.weather_until, timezone),
        "Forecasts": f"up to {forecasting.newest_day}" if forecasting.newest_day else "none",
        "Forecast error": _share(forecasting.error, f"on {forecasting.scored_day}"),
    }


def _trading_facts(trading: Trading, now: datetime, timezone: str) -> dict[str, str]:
    to_gate = duration((trading.gate_closure - now).total_seconds())
    return {
        "Prices": _until(trading.prices_until, timezone),
        "Gate closure": f"in {to_gate}, at {local(trading.gate_closure, timezone)}",
        "Tomorrow's bid": _bid(trading.bid, timezone),
        "Last bid": _bid(trading.last_bid, timezone),
        "Last signal": local(trading.last_signal_at, timezone),
        "Signals": _until(trading.signals_until, timezone),
        "Imbalance": _share(trading.imbalance, f"on {trading.settled_day}"),
        "Margin": "not known yet"
        if trading.margin is None
        else f"{trading.margin:,.2f} on {trading.settled_day}",
        **{f"{standing.day}": _position(standing) for standing in trading.days},
    }


def _position(standing: DayStanding) -> str:
    facts = [f"{mwh(standing.bought_kwh)} bought"]
    if standing.assumed_kwh:
        facts.append(f"{mwh(standing.assumed_kwh)} of it assumed")
    if standing.open and not standing.replayed:
        facts.append(f"{mwh(standing.open.to_buy_kwh - standing.open.to_sell_kwh)} open")
    if standing.next_market:
        facts.append(f"next market {standing.next_market}")
    return ", ".join(facts)


def _schedule_lines(schedule: Schedule, timezone: str) -> Iterator[str]:
    if not schedule.duties:
        return
    yield ""
    yield f"{'Duty':<22}{'last run':<32}next run"
    for duty in schedule.duties:
        last = f"{local(duty.last_run_at, timezone)} {duty.last_state or ''}"
        overdue = " (overdue)" if duty.overdue_since else ""
        yield f"{duty.name:<22}{last:<32}{local(duty.next_run_at, timezone)}{overdue}"


def _until(moment: datetime | None, timezone: str) -> str:
    return f"until {local(moment, timezone)}" if moment else "none"


def _share(share: float | None, when: str) -> str:
    return "not known yet" if share is None else f"{share:.1%} {when}"


def _bid(bid: BidStanding | None, timezone: str) -> str:
    if bid is None or bid.made_at is None:
        return "none"
    return (
        f"{bid.state}: for {bid.day}, up to {bid.peak_mw:g} MW, at {local(bid.made_at, timezone)}"
    )
