"""The operator's page as one HTML file."""

from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from flexcast.infra.monitoring.health import Stored, check_health
from flexcast.infra.monitoring.meter_health import MeterCondition
from flexcast.infra.project import Project
from flexcast.models.errors import UnavailableError
from flexcast.web.page.asset_view import asset_detail
from flexcast.web.page.overview import overview
from flexcast.web.page.rendering import write_page

MOST_DETAILED_ASSETS = 100
"""Each adds up to 50 kB. The file lists every asset, and the served page draws any."""
_FAULTY = (MeterCondition.SILENT, MeterCondition.STUCK, MeterCondition.OVER_MAX_KW)


def write_report(
    project: Project,
    path: Path,
    now: datetime,
    simulated: bool = False,
    asset_ids: Collection[str] = (),
) -> None:
    """`asset_ids` are drawn in detail whatever the size of the fleet."""
    health = check_health(project, now)
    if (stored := health.stored) is None:
        raise UnavailableError(health.unreachable["store"])
    data = overview(project, health)
    with project.store.read() as connection:
        details = {
            name: asset_detail(
                connection, project.calendar, name, stored.clocks.get(name), data["today"]
            )
            for name in _detailed(stored, asset_ids)
        }
    write_page(
        path,
        "operator.html",
        zone=project.settings.zone,
        simulated=simulated,
        overview=lambda: data,
        details=details,
    )


def _detailed(stored: Stored, asked: Collection[str]) -> list[str]:
    """Those asked for; then faulty meters, up to half of the places; then the largest assets."""
    max_kw = {name: asset.max_kw for name, asset in stored.registered.items()}
    by_size = sorted(stored.meters, key=lambda name: -max_kw.get(name, 0.0))
    faulty = [name for name in by_size if stored.meters[name] in _FAULTY]
    ranked = dict.fromkeys([*asked, *faulty[: MOST_DETAILED_ASSETS // 2], *by_size])
    return list(ranked)[: max(MOST_DETAILED_ASSETS, len(asked))]
