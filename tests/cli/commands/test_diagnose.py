import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.flexible_assets import HOURLY, TANK, daily_baseline, metered, varied_prices

FLEXCAST = Path(sys.executable).with_name("flexcast")
DAYS = 30


def run(directory, *arguments):
    command = [FLEXCAST, "-C", directory, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def table(column, first, series):
    rows = (
        f"{asset_id},{HOURLY.start_of(first + t).isoformat()},60,{value:.2f}\n"
        for asset_id, values in series.items()
        for t, value in enumerate(values)
    )
    return f"asset_id,start,minutes,{column}\n" + "".join(rows)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    directory = tmp_path_factory.mktemp("diagnose")
    tank = metered(TANK, varied_prices(DAYS), daily_baseline(DAYS))
    office_kwh = daily_baseline(DAYS) + np.random.default_rng(0).normal(0, 3, DAYS * 24)
    readings = {"tank": tank.kwh.clip(0, 100), "office": office_kwh, "new": tank.kwh[:72]}
    files = {
        "assets": "asset_id,max_kw\ntank,100\noffice,100\nnew,100\nsilent,100\n",
        "signals": table("price_per_mwh", tank.first, dict.fromkeys(readings, tank.signal)),
        "readings": table("kwh", tank.first, readings),
    }
    place = ["--zone", "DK1", "--timezone", HOURLY.timezone, "--country", "DK", "--period", "60"]
    run(directory, "init", directory, *place).check_returncode()
    for kind, text in files.items():
        (directory / f"{kind}.csv").write_text(text)
        run(directory, "send", kind, directory / f"{kind}.csv").check_returncode()
    run(directory, "stream", "--until-idle").check_returncode()
    return directory


def figure(report, label):
    line = next(line for line in report.splitlines() if label in line)
    return float(line.split()[-1])


def test_a_flexible_asset_gets_its_figures_and_is_trusted(project):
    report = run(project, "diagnose", "tank").stdout
    assert "Verdict: Trust it" in report
    assert figure(report, "capacity_kwh") == pytest.approx(TANK.capacity_kwh, rel=0.25)
    assert figure(report, "with the answer to price") < figure(report, "baseline alone") / 2
    assert "autocorrelation" in report


def test_asking_for_more_history_than_there_is_does_not_score_the_first_days(project):
    assert "issued, on 15 days" in run(project, "diagnose", "tank", "--days", "200").stdout


def test_an_asset_that_ignores_prices_is_said_to(project):
    assert "Verdict: No answer to price was found." in run(project, "diagnose", "office").stdout


@pytest.mark.parametrize(
    ("asset_id", "cause"),
    [("new", "too little history"), ("silent", "no history yet"), ("typo", "is not registered")],
)
def test_an_asset_that_cannot_be_judged_gets_the_cause_and_no_number(project, asset_id, cause):
    result = run(project, "diagnose", asset_id)
    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr
    assert asset_id in result.stderr
    assert len(result.stderr.splitlines()) == 1
