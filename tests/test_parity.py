"""The backtest and a real project, given the same fleet and prices, do the same."""

import json
import os
import pickle
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from flexcast.infra.loading.fleet_day import load_sent
from flexcast.infra.project import Project
from flexcast.infra.store import assets, bids, settlements
from flexcast.models.calendar import ONE_DAY
from tests.live_replay import BACKTEST_FILE, START, backtest_of
from tests.trading import CALENDAR


@pytest.mark.parametrize(
    ("days", "warmup_days", "steers"),
    [(3, 1, False), pytest.param(8, 14, True, marks=pytest.mark.long)],
)
def test_orders_signals_and_settlements_are_equal(tmp_path, days, warmup_days, steers):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT")}
    words = [sys.executable, "-m", "tests.live_replay", tmp_path, str(days), str(warmup_days)]
    subprocess.run(words, cwd=Path(__file__).parents[1], env=environment, check=True)

    outcomes, signals, totals = pickle.loads((tmp_path / BACKTEST_FILE).read_bytes())
    span = backtest_of(days, warmup_days).periods
    with Project.open(tmp_path) as project, project.store.read() as connection:
        for day in (START + n * ONE_DAY for n in range(days - 1)):
            assert json.loads(bids.of_day(connection, day).orders) == outcomes[day].orders.to_json(
                CALENDAR
            )
            settled = asdict(settlements.versions(connection, day)[-1])
            assert {name: settled[name] for name in asdict(totals[day])} == pytest.approx(
                asdict(totals[day])
            )
        ids = list(assets.load(connection))
        np.testing.assert_array_equal(
            load_sent(connection, CALENDAR, ids, span), signals[:, : len(span)]
        )
    assert bool(outcomes[START + (days - 1) * ONE_DAY].steered_assets) is steers
