"""How long the operator's page takes to load with 10,000 assets on 15-minute periods.

Twelve simulated assets go through the stream, and their last days are copied under other ids. A
load runs from the request until every chart is drawn, an asset's included, in headless Chromium
with an empty cache; the server is new each time, so it has nothing cached either. The peer is the
least that any such page costs: plotly.js drawing one line.

    python -m benchmarks.page [--assets N]
"""

import argparse
import json
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa
from playwright.sync_api import Browser, sync_playwright

from flexcast.infra.monitoring.health import check_health
from flexcast.infra.project import Project
from flexcast.infra.store import assets, forecasts, meters, series, states
from flexcast.models.simulation.fleets import mixed_fleet
from flexcast.models.simulation.synthetic import spot_per_mwh
from flexcast.pipelines.local import run_stream
from flexcast.web.page.overview import overview
from flexcast.web.page.rendering import plotly_js
from flexcast.web.page.server import serve_page
from flexcast.web.page.single_file import write_report

TODAY = date(2025, 3, 4)
LEARNED_DAYS, COPIED_DAYS = 21, 4
RUNS = 5
SETTINGS = {"zone": "DK1", "timezone": "Europe/Copenhagen", "country": "DK", "period": 15}
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
ONE_LINE = "Plotly.newPlot('p', [{y: [1, 3, 2]}]).then(() => document.body.dataset.ready = '')"
# Playwright's own waits look less and less often, which would add up to half a second.
UNTIL_READY = """async () => {
    do await new Promise(requestAnimationFrame); while (!("ready" in document.body.dataset));
}"""


class Took(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    """Of the server and the browser together. Other work on the machine hardly changes it."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, default=10_000)
    count = parser.parse_args().assets
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report, peer = Path(folder, "report.html"), Path(folder, "peer.html")
        peer.write_text(f"<div id=p></div><script>{plotly_js()};{ONE_LINE}</script>", "utf-8")
        with Project.create(Path(folder, "project"), SETTINGS) as project:
            copy_assets(project, stream_fleet(project), count)
            now = datetime.now(UTC)
            write_report(project, report, now)
            print(f"{count:,} assets; the report has {report.stat().st_size / 1e6:.1f} MB")
            health = check_health(project, now)
            show("health snapshot", lambda: call(check_health, project, now))
            show("overview's data", lambda: call(overview, project, health))
            chromium = shutil.which("chromium")
            browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
            show("plotly.js, one line", lambda: load(browser, peer.as_uri()))
            show("report file", lambda: load(browser, report.as_uri()))
            show("served page", lambda: load_served(browser, project))


def stream_fleet(project: Project) -> list[str]:
    """Show the mixed fleet the spot price until today's afternoon, and return its ids."""
    calendar, tomorrow = project.calendar, TODAY + timedelta(days=1)
    first = calendar.periods_of(TODAY - timedelta(days=LEARNED_DAYS)).start
    spot = spot_per_mwh(calendar, range(first, calendar.periods_of(tomorrow).stop))
    span = {"start": calendar.start_of(first).isoformat(), "minutes": 15}
    prices = span | {"price_per_mwh": spot.tolist()}
    fleet = mixed_fleet(timedelta(minutes=15))
    publish(project, "prices", [{"zone": "DK1", **prices}])
    publish(project, "assets", ({"asset_id": a.asset_id, "max_kw": a.max_kw} for a in fleet))
    publish(project, "signals", ({"asset_id": asset.asset_id, **prices} for asset in fleet))
    for asset in fleet:
        kwh = [
            asset.step(calendar.start_of(p), spot[p - first : calendar.published_until(p) - first])
            for p in range(first, calendar.signal_period(tomorrow))
        ]
        publish(project, "readings", [{"asset_id": asset.asset_id, **span, "kwh": kwh}])
    run_stream(project, until_idle=True)
    return [asset.asset_id for asset in fleet]


def publish(project: Project, topic: str, messages: Iterable[dict[str, Any]]) -> None:
    pairs = ((m.get("asset_id", "DK1").encode(), json.dumps(m).encode()) for m in messages)
    project.log.publish(topic, pairs)


def copy_assets(project: Project, originals: list[str], count: int) -> None:
    since = TODAY - timedelta(days=COPIED_DAYS - 1)
    day_number = (since - date(1970, 1, 1)).days
    copied: list[tuple[sa.Column[str], sa.ColumnElement[bool]]] = [
        (assets.table.c.asset_id, sa.true()),
        (states.table.c.asset_id, sa.true()),
        (meters.table.c.asset_id, meters.table.c.day >= day_number),
        (series.table.c.key, series.table.c.day >= day_number),
        (forecasts.table.c.asset_id, forecasts.table.c.day >= since),
    ]
    with project.store.write() as connection:
        for key, recent in copied:
            for place, name in enumerate(originals):
                rows = connection.execute(sa.select(key.table).where(key == name, recent)).all()
                copies = [
                    row._asdict() | {key.name: f"{name}-{number}"}
                    for number in range(len(originals) + place, count, len(originals))
                    for row in rows
                ]
                if copies:
                    connection.execute(key.table.insert(), copies)


def show(name: str, measure: Callable[[], Took]) -> None:
    wall, cpu = zip(*(measure() for _ in range(RUNS)), strict=True)
    middle = statistics.median
    print(f"{name:<22}{middle(wall):.2f} s (slowest {max(wall):.2f}), CPU {middle(cpu):.2f} s")


def call(function: Callable[..., object], *arguments: object) -> Took:
    wall, cpu = time.perf_counter(), time.process_time()
    function(*arguments)
    return Took(time.perf_counter() - wall, time.process_time() - cpu)


def load_served(browser: Browser, project: Project) -> Took:
    with serve_page(project, port=0) as url:
        return load(browser, url)


def load(browser: Browser, url: str) -> Took:
    def draw() -> None:
        page.goto(url)
        page.evaluate(UNTIL_READY)

    with browser.new_context() as context:
        page = context.new_page()
        before, took, after = cpu_by_process(browser), call(draw), cpu_by_process(browser)
    browser_seconds = sum(seconds - before.get(pid, 0) for pid, seconds in after.items())
    return Took(took.wall_seconds, took.cpu_seconds + browser_seconds)


def cpu_by_process(browser: Browser) -> dict[int, float]:
    found = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    return {process["id"]: process["cpuTime"] for process in found}


if __name__ == "__main__":
    main()
