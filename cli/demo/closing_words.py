"""What the demo tells at its end."""

import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flexcast.cli.backtest_scores import comparison_text
from flexcast.cli.demo.scoring import against_status_quo
from flexcast.cli.demo.story import FIRST_TRADED, LAST_TRADED, TRADED_DAYS, TRIAL_DAYS
from flexcast.cli.demo.world import HOMES, World
from flexcast.flows.steps.forecasting import fleet_as_forecast
from flexcast.infra.project import Project
from flexcast.models.fleet.answers import expected_kwh

EVENING_HOURS = (17, 20)
EVENING_RISE_PER_MWH = 40
"""Choices, for an example of a dear evening."""


def summary(project: Project, world: World, place: Path, page: str) -> Iterator[str]:
    """`place` is the project's directory as the user named it."""
    yield (
        f"Everything here is simulated: {len(world.assets.ids) - HOMES} business sites and {HOMES}"
        " homes with their own controllers, the weather\nand the prices. flexcast saw only meters:"
        f" {TRIAL_DAYS} days under trial prices, then {TRADED_DAYS} days of trading."
    )
    yield f"\nFrom {FIRST_TRADED} to {LAST_TRADED}, in {project.settings.currency}"
    yield comparison_text(against_status_quo(project, world))
    yield from _learned(project)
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
    is_home = np.array([asset_id.startswith("home") for asset_id in fleet.asset_ids])
    for row in np.lexsort((change_kw, ~fleet.steered)):
        if not is_home[row]:
            answer = f"{change_kw[row]:+4.0f} kW" if fleet.steered[row] else "none found"
            yield f"  {fleet.asset_ids[row]:<13} {fleet.max_kw[row]:4.0f} kW   {answer}"
    yield (
        f"  {f'{is_home.sum()} homes':<13} {fleet.max_kw[is_home].sum():4.0f} kW  "
        f" {change_kw[is_home].sum():+4.1f} kW, from {fleet.steered[is_home].sum()} of them"
    )
