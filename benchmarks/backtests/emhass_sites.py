"""Sites run by a real controller: EMHASS plans each one's battery and loads once a day.

Base loads are those of Cambridge's buildings (Langtry and Choudhary 2024), moved from 2019 by whole
weeks. `make emhass` installs EMHASS in an environment of its own; `EMHASS_PYTHON` names another.
"""

import json
import os
import subprocess
import weakref
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.shared import SHARED
from flexcast.models.arrays import Floats
from flexcast.models.simulation.draws import Draws

SITES = 8
HOUR = timedelta(hours=1)
LAG = timedelta(weeks=261)
LOAD_MEMORY_WEEKS = 3
WEAR_PER_MWH = 8.0
"""Of what is discharged."""
EXPORT_LOSS_PER_MWH = 20.0
ENVIRONMENT = Path(__file__).resolve().parents[2] / ".services" / "emhass"


class Planner:
    """A fresh process for each fleet, since EMHASS starts each plan from its last."""

    def __init__(self) -> None:
        python = Path(os.environ.get("EMHASS_PYTHON", ENVIRONMENT / "bin" / "python"))
        if not python.exists():
            raise FileNotFoundError(f"{python} is missing: run `make emhass`")
        command = [python, "-I", Path(__file__).with_name("emhass_planner.py")]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        weakref.finalize(self, self._process.communicate)

    def plan(self, **request: Any) -> dict[str, list[float]]:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise RuntimeError("EMHASS stopped, for the reason that it printed")
        return json.loads(answer)


class EmhassSite:
    """It plans at the start of each market day, and then follows the plan whatever happens."""

    def __init__(self, asset_id: str, load_kw: pd.Series, planner: Planner, draw: Draws) -> None:
        self._load_kw, self._planner = load_kw, planner
        mean_kw = float(load_kw.mean())
        battery_kw = mean_kw * draw.between(0.5, 1.5) if draw.chance(0.75) else 0.0
        deferrable_kw = [mean_kw * draw.between(0.5, 2) for _ in range(2)]
        self.asset_id, self.other_cost = asset_id, 0.0
        self.max_kw = float(load_kw.max()) + battery_kw + sum(deferrable_kw)
        self._settings = {
            "optimization_time_step": 60,
            "num_threads": 1,
            "lp_solver_mip_rel_gap": 1e-4,
            "maximum_power_from_grid": 1000 * self.max_kw,
            "maximum_power_to_grid": 1000 * self.max_kw,
            "nominal_power_of_deferrable_loads": [1000 * kw for kw in deferrable_kw],
            "operating_hours_of_each_deferrable_load": [draw.whole(3, 8), draw.whole(2, 5)],
            "set_deferrable_load_single_constant": [False, draw.chance(0.5)],
            "set_use_battery": battery_kw > 0,
            "set_nodischarge_to_grid": draw.chance(0.5),
            "battery_charge_power_max": 1000 * battery_kw,
            "battery_discharge_power_max": 1000 * battery_kw,
            "battery_nominal_energy_capacity": 1000 * battery_kw * draw.between(2, 4),
            "battery_minimum_state_of_charge": 0.1,
            "battery_target_state_of_charge": 0.4,
            "weight_battery_discharge": WEAR_PER_MWH / 1000,
        }
        self._planned: list[tuple[float, float]] = []

    def step(self, start: datetime, prices: Floats) -> float:
        if not self._planned:
            self._plan(start, prices)
        deferred_w, discharge_w = self._planned.pop(0)
        self.other_cost += WEAR_PER_MWH * max(discharge_w, 0.0) / 1e6
        return self._load_kw[start - LAG] + (deferred_w - discharge_w) / 1000

    def _plan(self, start: datetime, prices: Floats) -> None:
        """At midnight just the day's own prices are published."""
        earlier = [start - LAG - timedelta(weeks=n + 1) for n in range(LOAD_MEMORY_WEEKS)]
        load_kw = np.mean([self._load_kw[t:].iloc[: len(prices)] for t in earlier], axis=0)
        plan = self._planner.plan(
            settings=self._settings,
            start=start.isoformat(),
            load_w=(1000 * load_kw).tolist(),
            bought_per_kwh=(prices / 1000).tolist(),
            sold_per_kwh=((prices - EXPORT_LOSS_PER_MWH) / 1000).tolist(),
        )
        self._planned = list(zip(plan["deferred_w"], plan["discharge_w"], strict=True))


def emhass_sites(seed: int, period: timedelta) -> list[EmhassSite]:
    if period != HOUR:
        raise ValueError("the EMHASS fleet is hourly")
    draw, loads, planner = Draws(seed, 4), _buildings_kw(), Planner()
    chosen = draw.random.choice(loads.columns, SITES, replace=False)
    return [EmhassSite(f"emhass-{name}", loads[name], planner, draw) for name in chosen]


@cache
def _buildings_kw() -> pd.DataFrame:
    """By the hour, with gaps filled from other weeks."""
    rows = pd.read_csv(SHARED / "data" / "cambridge" / "readings.csv.gz", parse_dates=["start"])
    table = rows.pivot_table("kwh", "start", "asset_id").asfreq(HOUR)
    hour_of_week = np.arange(len(table)) % (7 * 24)
    return table.groupby(hour_of_week).ffill().groupby(hour_of_week).bfill()
