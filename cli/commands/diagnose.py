"""`flexcast diagnose`."""

import textwrap
from collections.abc import Iterator
from typing import Annotated

import typer

from flexcast.infra.loading.asset_models import load_models
from flexcast.infra.loading.histories import load_histories
from flexcast.infra.project import Project
from flexcast.infra.store import assets, forecasts
from flexcast.models.diagnostics.grey_box import LAG_HOURS, GreyBox, analyse
from flexcast.models.diagnostics.held_out import HeldOutScore, record_of, scored_from
from flexcast.models.diagnostics.verdict import verdict
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.history import HISTORY_DAYS, History
from flexcast.models.learning.learner import describe
from flexcast.models.learning.outlook import Outlook


def command(
    context: typer.Context,
    asset_id: Annotated[str, typer.Argument(metavar="ASSET", help="The asset's id.")],
    days: Annotated[
        int, typer.Option(min=10, max=366, help="How many days of history to analyse.")
    ] = HISTORY_DAYS,
) -> None:
    """Say whether an asset's model can be trusted, and why. Changes nothing.

    Scores the forecasts that were issued, fits the flexibility function by the one-step and the
    multi-step likelihood, and tests its residuals against time, state of charge and price.
    """
    with Project.open(context.obj) as project:
        model_name, history, outlooks = _load(project, asset_id, days)
    try:
        grey_box = analyse(history)
    except MissingDataError as error:
        raise MissingDataError(f"asset {asset_id!r}, last {days} days: {error}") from error
    record = record_of(history, outlooks)
    print(f"Asset {asset_id}, model in use: {model_name}")
    for section in (_record(record), _fits(grey_box), _residuals(grey_box)):
        print("", *section, sep="\n")
    print("", textwrap.fill(f"Verdict: {verdict(grey_box, record)}", 90), sep="\n")


def _load(project: Project, asset_id: str, days: int) -> tuple[str, History, list[Outlook]]:
    calendar = project.calendar
    with project.store.read() as connection:
        asset = assets.load(connection, [asset_id]).get(asset_id)
        if asset is None:
            raise InvalidInputError(
                f"asset {asset_id!r} is not registered: `flexcast export models` lists the assets"
            )
        model = load_models(connection, [asset_id]).get(asset_id)
        if model is None:
            raise MissingDataError(
                f"asset {asset_id!r} has no history yet: send its readings, then run `stream`"
            )
        history = load_histories(connection, calendar, [asset], model.live.until, days)[asset_id]
        issued = forecasts.of_asset(connection, asset_id, scored_from(history))
    name = str(describe(model)["model"])
    return name, history, [Outlook.from_bytes(forecast.outlook) for forecast in issued]


def _record(record: HeldOutScore | None) -> Iterator[str]:
    if record is None:
        yield "Forecasts issued: too few under a varying price to score."
        return
    yield f"Forecasts issued, on {record.days:.0f} days with a varying price (kWh per period)"
    yield _row("RMSE with the answer to price", record.rmse_kwh)
    yield _row("RMSE of the baseline alone", record.baseline_rmse_kwh)
    yield _row("bias (used less predicted)", record.bias_kwh)


def _fits(box: GreyBox) -> Iterator[str]:
    one, multi = box.one_step, box.multi_step
    yield (
        f"Flexibility function, fitted to {box.fitted_days:.0f} days "
        f"and scored on {box.held_out_days:.0f} others"
    )
    yield _row("fitted by the likelihood", "one-step", "multi-step")
    yield _row("RMSE one step ahead, kWh", one.one_step_rmse_kwh, multi.one_step_rmse_kwh)
    yield _row("RMSE multi-step, kWh", one.multi_step_rmse_kwh, multi.multi_step_rmse_kwh)
    yield _row("RMSE without the function, kWh", box.routine_rmse_kwh, box.routine_rmse_kwh)
    yield _row("-log likelihood, one-step", one.one_step_cost, multi.one_step_cost)
    yield _row("-log likelihood, multi-step", one.multi_step_cost, multi.multi_step_cost)
    for name, value in one.function.describe().items():
        yield _row(name, value, multi.function.describe()[name])


def _residuals(box: GreyBox) -> Iterator[str]:
    yield "Residuals of the multi-step fit, one step ahead"
    lags = zip(LAG_HOURS, box.autocorrelation, strict=True)
    yield "  autocorrelation: " + ", ".join(f"{value:+.2f} at {hours} h" for hours, value in lags)
    yield _row("dependence on", "explains", "p-value")
    findings = {"their past": box.in_time, "state of charge": box.on_state, "price": box.on_price}
    for name, finding in findings.items():
        mark = "matters" if finding.matters else "ok"
        yield _row(name, f"{finding.share:.1%}", f"{finding.p_value:.3f}", mark)


def _row(name: str, *cells: float | str) -> str:
    return f"  {name:<34}" + "".join(f"{_shown(cell):>12}" for cell in cells)


def _shown(cell: float | str) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
