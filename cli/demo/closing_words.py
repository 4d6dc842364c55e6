"""What the demo tells at its end."""

import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flexcast.cli.demo.story import FIRST_TRADED, LAST_TRADED, TRADED_DAYS, TRIAL_DAYS
from flexcast.cli.demo.world import World
from flexcast.flows.steps.forecasting import fleet_as_forecast
from flexcast.infra.project import Project
from flexcast.infra.store import settlements
from flexcast.models.fleet.answers import expected_kwh

EVENING_HOURS = (17, 20)
EVENING_RISE_PER_MWH = 40


def summary(project: Project, world: World, place: Path, page: str) -> Iterator[str]:
    """`place` is the project's directory as the user named it."""
    yield (
        f"Everything here is simulated: {len(world.assets.ids)} assets with their own controllers,"
        f" the weather and the prices.\nflexcast saw only meters: {TRIAL_DAYS} days under trial"
        f" prices, then {TRADED_DAYS} days on which it bid and sent firm prices."
    )
    yield from _learned(project)
    yield from _traded(project, world)
    command = f"flexcast -C {shlex.quote(str(place))}"
    yield f"\nTry next\n  open {shlex.quote(str(place / page))} in a browser"
    yield f"  {command} export bills"
    yield f"  {command} diagnose {world.assets.ids[0]}"
    yield "  flexcast init --help    (a project for your own meters)"


def _learned(project: Project) -> Iterator[str]:
    fleet, (begin, end) = fleet_as_forecast(project, LAST_TRADED), EVENING_HOURS
    hour = fleet.calendar.local(fleet.periods).slot * fleet.calendar.period_hours
    evening = (begin <= hour) & (hour < end)
    flat = np.full(fleet.active.shape, project.settings.signals.flat_price_per_mwh)
    change_kwh = expected_kwh(fleet, flat + EVENING_RISE_PER_MWH * evening) - expected_kwh(
        fleet, flat
    )
    change_kw = change_kwh[:, evening].sum(axis=1) / (end - begin)
    rise = f"{EVENING_RISE_PER_MWH} {project.settings.currency}/MWh"
    yield f"\nLearned: the answer to a price that is {rise} higher from {begin}:00 to {end}:00"
    for row in np.lexsort((change_kw, ~fleet.steered)):
        answer = f"{change_kw[row]:+4.0f} kW" if fleet.steered[row] else "ignores prices"
        yield f"  {fleet.asset_ids[row]:<13} {fleet.max_kw[row]:4.0f} kW   {answer}"


def _traded(project: Project, world: World) -> Iterator[str]:
    calendar, currency = project.calendar, project.settings.currency
    with project.store.read() as connection:
        days = settlements.latest(connection)
    bought_kwh = sum(day.bought_kwh or 0.0 for day in days)
    used_kwh = sum(day.used_kwh for day in days)
    imbalance = sum((day.imbalance_share or 0.0) * day.used_kwh for day in days) / used_kwh
    periods = range(calendar.periods_of(FIRST_TRADED).start, calendar.periods_of(LAST_TRADED).stop)
    flat = np.full_like(world.spot_per_mwh, project.settings.signals.flat_price_per_mwh)
    flat_cost = world.cost_under(flat, periods)
    saved = flat_cost - world.cost_of(world.used_kwh, periods)
    possible = flat_cost - world.cost_under(world.spot_per_mwh, periods)
    yield f"\nTraded from {FIRST_TRADED} to {LAST_TRADED}"
    yield f"  bought     {bought_kwh / 1000:,.1f} MWh"
    yield f"  used       {used_kwh / 1000:,.1f} MWh"
    yield f"  imbalance  {imbalance:.1%} of the use, hour by hour"
    yield (
        f"  saved      {saved:,.0f} {currency}: {saved / flat_cost:.1%} of the same fleet's cost"
        f" under a flat price,\n             and {saved / possible:.0%} of what it saves if it is"
        " shown the spot price, and left out of balance"
    )
