import os
import re
import signal
import subprocess
import tomllib
from datetime import UTC, date, datetime, timedelta

import pytest

from flexcast.flows.steps.collecting import collect_results
from flexcast.infra.records import Kind
from flexcast.web.practice.given_prices import from_store
from tests.projects import send, stream
from tests.trading import command, published, rows, run

DAY = date(2025, 11, 4)


def test_the_practice_exchange_clears_at_the_prices_of_a_file(new_project, tmp_path, monkeypatch):
    first = datetime(2025, 11, 3, 23, tzinfo=UTC)
    lines = [f"DK1,{(first + timedelta(hours=n)).isoformat()},60,{n}" for n in range(24)]
    (tmp_path / "p.csv").write_text("\n".join(["zone,start,minutes,price_per_mwh", *lines]))
    arguments = (
        "-C",
        new_project().directory,
        "practice",
        "--port",
        0,
        "--prices",
        tmp_path / "p.csv",
    )
    with subprocess.Popen(command(*arguments), stdout=subprocess.PIPE, text=True) as server:
        try:
            told = [server.stdout.readline() for _ in range(7)]
            for name, value in re.findall(r"(FLEXCAST_\w+)=(\w+)", told[-1]):
                monkeypatch.setenv(name, value)
            project = new_project(**tomllib.loads("".join(told[2:5])))
            collect_results(project, DAY, "day-ahead")
        finally:
            server.send_signal(signal.SIGTERM)
    prices = [row["price_per_mwh"] for row in published(project, Kind.PRICES)]
    assert (prices, server.returncode) == ([quarter // 4 for quarter in range(96)], 0)


def test_without_a_file_it_clears_at_the_projects_prices(new_project):
    project = new_project()
    periods = project.calendar.periods_of(DAY)
    send(project, "prices", rows(project.calendar, periods, "price_per_mwh", 42.0, zone="DK1"))
    stream(project)
    price, start, end = from_store(project), periods.start * 3600, periods.stop * 3600
    assert price("ida1", start, start + 900) == 42
    assert price("ida1", end, end + 900) == pytest.approx(float("nan"), nan_ok=True)


@pytest.mark.long
def test_a_rehearsal_makes_up_for_rejected_blocks_and_touches_nothing_real(tmp_path):
    real = {
        "FLEXCAST_DATABASE_URL": f"sqlite:///{tmp_path}/real",
        "FLEXCAST_EXCHANGE_USERNAME": "me",
    }
    flags = "--reject-blocks", "--late-minutes", 7, "--mishaps", 0.1
    done = run("rehearse", tmp_path / "here", *flags, env=os.environ | real)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert "has no results yet" in done.stdout
    assert float(re.search(r"Results of ida1 .*: (\S+) MWh bought", done.stdout)[1]) > 1
    used, bought = (
        float(re.search(rf"{n} +(\S+) MWh\n", done.stdout)[1]) for n in ("used", "bought")
    )
    assert bought == pytest.approx(used, rel=0.15)
    assert not (tmp_path / "real").exists()
