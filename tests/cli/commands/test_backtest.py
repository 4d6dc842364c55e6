import csv
import json
import sys
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from typer.testing import CliRunner

from flexcast.cli.app import app
from flexcast.models.errors import FlexcastError

FLEET = """
class Shedder:
    asset_id, max_kw = "shedder", 100

    def step(self, start, prices):
        return 40 if prices[0] > 60 else 100


def factory(period):
    return [Shedder()]
"""


@pytest.fixture
def backtest(tmp_path, monkeypatch):
    """Runs the command in a directory that holds the user's fleet and prices."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "users_fleet.py").write_text(FLEET)
    times = (datetime(2024, 3, 1, tzinfo=UTC) + timedelta(hours=n) for n in range(24 * 7))
    rows = [f"DK1,{time.isoformat()},60,{80 if time.hour % 2 else 20}" for time in times]
    (tmp_path / "prices.csv").write_text("\n".join(["zone,start,minutes,price_per_mwh", *rows]))
    usual = "backtest --prices prices.csv --start 2024-03-04 --days 2 --warmup-days 2 --out out"
    return lambda more: CliRunner().invoke(app, f"{usual} {more}")


def test_a_fleet_in_the_current_directory_is_scored_and_written_out(backtest, tmp_path):
    outcome = backtest("--fleet users_fleet:factory --strategy spot")
    assert outcome.exit_code == 0, outcome.exception
    with (tmp_path / "out" / "periods.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 48
    assert (rows[0]["start"], rows[0]["minutes"]) == ("2024-03-03T23:00:00Z", "60")
    assert [float(row["used_kwh"]) for row in rows] == [40, 100] * 24
    gap_kwh = sum(abs(float(row["used_kwh"]) - float(row["bought_kwh"])) for row in rows)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["imbalance_share"] == pytest.approx(gap_kwh / (140 * 24))
    for text in ("simulated", "100.0%", "imbalance settled", "-30.0% against flat"):
        assert text in outcome.stdout
    assert (tmp_path / "out" / "report.html").stat().st_size


def test_total_cost_leads_and_follows_from_the_periods(backtest, tmp_path):
    outcome = backtest("--fleet switching-2 --strategy status-quo --imbalance-fee 30")
    periods = pd.read_csv(tmp_path / "out" / "periods.csv")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    fees = 30 * (periods.used_kwh - periods.bought_kwh).abs().sum() + 2 * periods.intraday_kwh.sum()
    total = (periods.spot_per_mwh @ periods.used_kwh + fees) / 1000 + summary["other_cost"]
    assert list(summary.values())[:2] == pytest.approx([total, total])
    assert outcome.stdout.splitlines()[1].startswith(f"Total cost {total:,.0f}")


def test_a_built_in_fleet_runs_on_quarter_hours_in_the_exchanges_lots(backtest, tmp_path):
    assert backtest("--fleet towers --period 15 --lot-mw 0.1").exit_code == 0
    with (tmp_path / "out" / "periods.csv").open() as file:
        bought_kwh = [float(row["bought_kwh"]) for row in csv.DictReader(file)]
    assert len(bought_kwh) == 192
    assert all(kwh >= 0 and kwh % 25 == 0 for kwh in bought_kwh)
    assert any(kwh % 100 for kwh in bought_kwh)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--fleet nowhere:factory", "No module named 'nowhere'"),
        ("--fleet users_fleet:other", "has no attribute 'other'"),
        ("--fleet users_fleet", "neither MODULE:FACTORY"),
        ("--warmup-days 28", "no spot price for 2024-02-04T23:00Z"),
        ("--days 0", "days must be from 1"),
        ("--days 99999999", "days must be from 1"),
        ("--boldness 2", "boldness must be from 0 to 1"),
        ("--imbalance-fee -1", "imbalance fee must be 0 or more"),
        ("--intraday-fee nan", "intraday fee must be 0 or more"),
        ("--lot-mw 0", "lot_mw"),
        ("--period 7", "period"),
        ("--timezone Mars/Olympus", "Mars/Olympus"),
        ("--group-limit north", "GROUP=KW"),
        ("--group-limit north=-1", "above 0 kW"),
        ("--group-limit east=500", "no asset is in it"),
    ],
)
def test_a_mistake_gives_one_message_with_its_cause(backtest, arguments, message):
    error = backtest(arguments).exception
    assert isinstance(error, FlexcastError)
    assert message in str(error)
