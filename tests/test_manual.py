"""The manual's commands work as written, its links resolve, and it leaves no setting out."""

import csv
import json
import math
import os
import re
import shlex
import subprocess
import sys
from dataclasses import fields, is_dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from flexcast.cli.app import COMMANDS
from flexcast.infra.settings.toml import Settings

ROOT = Path(__file__).resolve().parents[1]
FLEXCAST = (sys.executable, "-P", "-m", "flexcast.cli")
HOURS = [datetime(2025, 2, 16, tzinfo=UTC) + timedelta(hours=n) for n in range(18 * 24)]
MEAN_KW = 400
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = "actions", "api", "cli", "flows", "infra", "models", "pipelines", "web"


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


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """Each relative link, as a file and an anchor."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def named_in_column(text, column):
    rows = (line.split("|") for line in text.splitlines() if line.startswith("|"))
    return {name for row in rows for name in re.findall(r"`(\w+)`", row[column])}


def section(page, heading):
    return prose(ROOT / "docs" / page).split(f"\n## {heading}\n")[1].split("\n## ")[0]


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page in PAGES
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_the_readme_leads_to_every_page():
    assert set(PAGES[1:]) <= {file for file, _ in links(PAGES[0])}


def test_every_path_and_benchmark_that_is_named_exists():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    paths = re.findall(rf"`((?:{'|'.join(CODE)}|tests|examples)/[\w./-]*)`", text)
    modules = [name.replace(".", "/") for name in re.findall(r"-m (benchmarks[\w.]*\w)", text)]

    assert paths
    assert modules
    assert not [path for path in paths if not (ROOT / path).exists()]
    assert not [m for m in modules if not ((ROOT / m).is_dir() or (ROOT / f"{m}.py").exists())]


def test_the_table_of_commands_has_exactly_those_that_exist():
    table = prose(ROOT / "docs" / "commands.md").split("\n## ")[0]
    assert named_in_column(table, 2) == set(COMMANDS)


def test_each_section_of_the_settings_lists_exactly_those_that_exist():
    sections = {each.name: each.type for each in fields(Settings) if is_dataclass(each.type)}
    project = {each.name for each in fields(Settings)} - set(sections)

    assert named_in_column(section("settings.md", "The project"), 1) == project
    for name, options in sections.items():
        listed = named_in_column(section("settings.md", f"`[{name}]`"), 1)
        assert listed == {each.name for each in fields(options)}


def test_every_environment_variable_is_named():
    source = "".join(f.read_text("utf-8") for top in CODE for f in (ROOT / top).rglob("*.py"))
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    variable = re.compile(r"FLEXCAST_[A-Z_]+")
    assert set(variable.findall(source)) <= set(variable.findall(manual))
