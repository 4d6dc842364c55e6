"""`flexcast negotiate`."""

import json
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from flexcast.models.errors import InvalidInputError
from flexcast.models.negotiation.buying_times import plan_purchases
from flexcast.models.negotiation.local_market import LocalMarket
from flexcast.models.negotiation.outcome import market_of, negotiate
from flexcast.models.negotiation.scenario_file import Scenario

MAX_FILE_BYTES = 100_000
"""A choice: a scenario is written by hand."""


def command(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A TOML file.")],
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Let the project's fleet be the buyer, in the period at this time, such as"
            " 2024-03-04T18:00. Without an offset it is local time.",
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with every round's quantities.")
    ] = False,
) -> None:
    """Find the price that clears a local market, by Costa and Lemos's negotiation.

    The scenario has a supplier, and buyers with budgets or a store. If the negotiation does not
    converge, the message says which step would. Changes nothing, and needs a project only with
    --at. docs/negotiation.md has the format.
    """
    scenario = _read(file)
    if at and scenario.buyers:
        raise InvalidInputError(f"{file}: with --at the fleet is the buyer, so remove [[buyers]]")
    if not (at or scenario.buyers or scenario.storage):
        raise InvalidInputError(f"{file}: nobody buys; add [[buyers]] or [storage], or use --at")
    results = {}
    if at or scenario.buyers:
        market = _fleet_market(context.obj, at, scenario) if at else market_of(scenario)
        results["market"] = _market_result(market, scenario)
    if scenario.storage:
        results["storage"] = vars(plan_purchases(scenario.storage, scenario.supplier))
    if as_json:
        print(json.dumps(results, default=lambda array: array.tolist()))
    else:
        describe = {"market": _market_lines, "storage": _storage_lines}
        print("\n\n".join("\n".join(describe[name](each)) for name, each in results.items()))


def _read(file: Path) -> Scenario:
    with file.open("rb") as stream:
        data = stream.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InvalidInputError(f"{file}: a scenario may have at most {MAX_FILE_BYTES:,} bytes")
    try:
        return msgspec.convert(tomllib.loads(data.decode("utf-8-sig")), Scenario)
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise InvalidInputError(f"{file}: {error}") from None


def _fleet_market(directory: Path, at: str, scenario: Scenario) -> LocalMarket:
    # Only this path needs the store and the compiled models.
    from flexcast.cli.running import parse_moment
    from flexcast.flows.steps.forecasting import outlooks_for
    from flexcast.infra.loading.fleet_day import load_fleet
    from flexcast.infra.project import Project
    from flexcast.models.negotiation.learned import fleet_market

    with Project.open(directory) as project:
        calendar = project.calendar
        period = calendar.period_at(parse_moment(at, calendar.timezone))
        day = calendar.day_of(period)
        outlooks = outlooks_for(project, day)
        with project.store.read() as connection:
            fleet = load_fleet(connection, project.settings, day, outlooks)
    return fleet_market(fleet, period, scenario.supplier)


def _market_result(market: LocalMarket, scenario: Scenario) -> dict[str, Any]:
    agreement = negotiate(market, scenario.negotiation)
    bought_mwh = [
        0.0 if buyer.leaves is not None else buyer.demand.mwh(agreement.price_per_mwh)
        for buyer in market.participants
    ]
    names = [buyer.name for buyer in scenario.buyers] or ["the fleet"]
    return vars(agreement) | {
        "method": scenario.negotiation.method,
        "rounds": len(agreement.path_mwh) - 1,
        "buyers_mwh": dict(zip(names, bought_mwh, strict=True)),
    }


def _market_lines(result: dict[str, Any]) -> Iterator[str]:
    yield f"Equilibrium: {result['mwh']:.6g} MWh at {result['price_per_mwh']:.6g} per MWh."
    for name, mwh in result["buyers_mwh"].items():
        yield f"  {name}: {mwh:.6g} MWh"
    step = "" if result["step"] is None else f", with step {result['step']:g}"
    yield f"Reached by {result['method']} in {result['rounds']} rounds{step}."
    if result["method"] == "steps":
        stable = result["largest_stable_step"]
        yield f"Near it, steps below {stable:.3g} converge, and below {stable / 2:.3g} smoothly."


def _storage_lines(result: dict[str, Any]) -> Iterator[str]:
    cost, without = result["cost"], result["cost_without_store"]
    yield f"Storage: the need costs {cost:.6g}, or {without:.6g} without the store."
    yield f"  {'period':>6}{'bought, MWh':>14}{'stored, MWh':>14}"
    for period, (mwh, level_mwh) in enumerate(zip(result["mwh"], result["level_mwh"], strict=True)):
        yield f"  {period + 1:>6}{mwh:>14.3f}{level_mwh:>14.3f}"
    yield (
        f"On the supplier's curve these purchases cost {result['supply_cost']:.6g};"
        f" even ones, which may need a larger store, {result['even_supply_cost']:.6g}."
    )
