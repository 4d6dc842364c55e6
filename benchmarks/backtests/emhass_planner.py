"""EMHASS as a child process: one JSON request for a day's plan on each line, and one answer.

It runs in EMHASS's own environment, and so imports nothing of flexcast.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path
from typing import Any

import emhass
import pandas as pd
from emhass import utils
from emhass.optimization import Optimization

LOGGER = logging.getLogger("emhass")
ROOT = Path(emhass.__file__).parent
PATHS = {"root_path": ROOT, "associations_path": ROOT / "data" / "associations.csv"}


def optimiser(settings: dict[str, Any], periods: int) -> Optimization:
    """`settings` are laid over EMHASS's own defaults."""
    config = json.loads((ROOT / "data" / "config_defaults.json").read_text()) | settings
    parameters = asyncio.run(utils.build_params(PATHS, {"time_zone": "UTC"}, config, LOGGER))
    parts = utils.get_yaml_parse(parameters, LOGGER)
    return Optimization(*parts, "bought", "sold", "profit", PATHS, LOGGER, num_timesteps=periods)


def plan(solver: Optimization, request: dict[str, Any]) -> dict[str, Any]:
    index = pd.date_range(request["start"], periods=len(request["load_w"]), freq=solver.freq)
    prices = pd.DataFrame({name: request[f"{name}_per_kwh"] for name in ("bought", "sold")}, index)
    load_w = pd.Series(request["load_w"], index)
    result = solver.perform_dayahead_forecast_optim(prices, 0 * load_w, load_w)
    if not str(solver.optim_status).startswith("Optimal"):
        raise RuntimeError(f"EMHASS found no plan for {request['start']}: {solver.optim_status}")
    discharge_w = result.get("P_batt", 0 * load_w)
    return {
        "deferred_w": result.filter(regex=r"^P_deferrable\d+$").sum(axis=1).tolist(),
        "discharge_w": discharge_w.tolist(),
    }


def main() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr
    solvers: dict[str, Optimization] = {}
    for line in sys.stdin:
        request = json.loads(line)
        shape = request["settings"], len(request["load_w"])
        if (key := json.dumps(shape)) not in solvers:
            solvers[key] = optimiser(*shape)
        print(json.dumps(plan(solvers[key], request)), file=answers, flush=True)


if __name__ == "__main__":
    main()
