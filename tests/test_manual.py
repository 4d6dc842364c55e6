"""The commands in the README and in the guide to a first bid work exactly as they are written."""

import csv
import json
import math
import os
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
FLEXCAST = (sys.executable, "-P", "-m", "flexcast.cli")
HOURS = [datetime(2025, 2, 16, tzinfo=UTC) + timedelta(hours=n) for n in range(18 * 24)]
MEAN_KW = 400


def commands(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
    lines = (shlex.split(line, comments=True) for block in blocks for line in block.splitlines())
    return [line for line in lines if line]


def follow(page, folder):
    """Run the page's flexcast commands. Returns what each printed, by its words after `-C DIR`."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PREFECT", "FLEXCAST"))}
    printed = {}
    for program, *arguments in commands(page):
        if program != "make":
            assert program in ("flexcast", ".venv/bin/flexcast")
            done = subprocess.run(
                [*FLEXCAST, *arguments], cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{arguments}: {done.stderr}"
            printed[" ".join(arguments[2:4])] = done.stdout
    return printed


@pytest.fixture
def folder(tmp_path):
    waves = [(hour.isoformat(), math.sin(hour.hour / 24 * math.tau)) for hour in HOURS]
    meter = "".join(f"hall,{start},60,{MEAN_KW + 100 * wave:.1f}\n" for start, wave in waves)
    prices = "".join(f"DK1,{start},60,{80 + 40 * wave:.2f}\n" for start, wave in waves)
    (tmp_path / "meter.csv").write_text("asset_id,start,minutes,kwh\n" + meter)
    (tmp_path / "prices.csv").write_text("zone,start,minutes,price_per_mwh\n" + prices)
    return tmp_path


def test_the_readme_names_only_targets_that_the_makefile_has():
    named = {line[1] for line in commands("README.md") if line[0] == "make"}
    targets = set(re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.M))
    assert {"demo", "test"} <= named <= targets


def test_the_readme_leads_from_a_meter_file_to_a_forecast(folder):
    printed = follow("README.md", folder)

    last_day = list(csv.DictReader(printed["export forecasts"].splitlines()))[-24:]
    assert sum(float(row["p50_kwh"]) for row in last_day) == pytest.approx(24 * MEAN_KW, rel=0.05)


def test_the_guide_leads_from_a_meter_file_to_a_settled_day(folder):
    printed = follow("docs/first-bid.md", folder)

    (bid,) = json.loads(printed["export bids"])
    bought_mwh = sum(curve["points"][-1]["mw"] for curve in bid["curves"])
    assert bought_mwh == pytest.approx(24 * MEAN_KW / 1000, rel=0.05)
    assert len(list(csv.DictReader(printed["export signals"].splitlines()))) == 24
    assert "hall" in (folder / "report.html").read_text("utf-8")
