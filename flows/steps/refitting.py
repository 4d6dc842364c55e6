"""The heavier fits. Each starts from the asset's current model, and is left for the stream."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial

from flexcast.flows.steps.alerting import resolve_alert
from flexcast.flows.steps.processes import in_processes
from flexcast.infra.loading.asset_models import load_models
from flexcast.infra.loading.histories import load_spans
from flexcast.infra.project import Project
from flexcast.infra.records import Asset
from flexcast.infra.store import assets, refit_turns, states
from flexcast.infra.store.alerts import AlertKind
from flexcast.models.errors import MissingDataError
from flexcast.models.history import RELEARN_DAYS
from flexcast.models.learning.groups import BehaviourGroups
from flexcast.models.learning.model import AssetModel
from flexcast.models.response.tariff import GridTariff
from flexcast.models.trading import refit

ASSETS_AT_ONCE = 10
CHUNKS_WORTH_A_PROCESS = 3
"""Choices: small chunks share the work evenly, and a process takes a while to start."""


def modelled_assets(project: Project) -> list[Asset]:
    with project.store.read() as connection:
        registered, stored = assets.load(connection), states.load(connection)
    modelled = [a for name, a in registered.items() if name in stored and stored[name].live]
    if not modelled:
        lack = "no registered asset has readings" if registered else "no assets are registered"
        raise MissingDataError(f"there is no model to refit: {lack}. Use `send`, then `stream`.")
    return modelled


def whose_turn(project: Project, modelled: Sequence[Asset]) -> list[Asset]:
    with project.store.read() as connection:
        refitted_at = refit_turns.load(connection)
    by_id = {asset.asset_id: asset for asset in modelled}
    return [by_id[asset_id] for asset_id in refit.whose_turn(by_id, refitted_at)]


def refit_models(
    project: Project,
    due: Sequence[Asset],
    now: datetime,
    report: Callable[[int, int], None] | None = None,
    afresh: bool = False,
) -> None:
    """Refit each asset as of its own latest reading. What is done stays done after a crash."""
    chunks = [due[begin : begin + ASSETS_AT_ONCE] for begin in range(0, len(due), ASSETS_AT_ONCE)]
    work = partial(_refit, _groups(project), afresh)
    results = in_processes(project, work, chunks, CHUNKS_WORTH_A_PROCESS)
    for done, refitted in enumerate(results, start=1):
        with project.store.write() as connection:
            not_erased = assets.load(connection, list(refitted))
            states.offer_refits(connection, {name: refitted[name] for name in not_erased})
            refit_turns.save(connection, not_erased, int(now.timestamp()))
        if report:
            report(done, len(chunks))
    resolve_alert(project, AlertKind.REFIT_FAILED, project.calendar.day_at(now))


def _groups(project: Project) -> BehaviourGroups | None:
    with project.store.read() as connection:
        sample = refit.who_forms_groups(assets.load(connection))
        models = load_models(connection, sample)
    return refit.learn_groups(models[asset_id] for asset_id in sample if asset_id in models)


def _refit(
    groups: BehaviourGroups | None,
    afresh: bool,
    project: Project,
    chunk: Sequence[Asset],
) -> dict[str, tuple[bytes, bytes]]:
    """Each asset's new live and learned state."""
    calendar = project.calendar
    tariffs = {asset.asset_id: project.settings.grid.tariff_of(asset.group) for asset in chunk}

    def span(model: AssetModel, tariff: GridTariff) -> range:
        days = RELEARN_DAYS if afresh else refit.days_to_read(model, calendar, tariff)
        return range(model.live.until - days * calendar.periods_per_day, model.live.until)

    with project.store.read() as connection:
        models = load_models(connection, list(tariffs))
        modelled = [asset for asset in chunk if asset.asset_id in models]
        spans = {a: span(models[a.asset_id], tariffs[a.asset_id]) for a in modelled}
        stored = load_spans(connection, calendar, spans)
    refitted = {
        name: refit.refit_model(models[name], history, groups, tariffs[name], afresh=afresh)
        for name, history in stored.items()
    }
    return {name: (m.live.to_bytes(), m.learned.to_bytes()) for name, m in refitted.items()}
