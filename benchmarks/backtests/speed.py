"""How long the command takes: `python -m benchmarks.backtests.speed`."""

import os
import resource
import subprocess
import sys
import tempfile
import time

from benchmarks.backtests.cases import SEASONS
from benchmarks.backtests.markets import DAYS, DENMARK


def speed() -> None:
    """12 assets over 70 hourly days, first with nothing compiled. `flat` only learns."""
    print("| run | CPU seconds | wall seconds |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, strategy in (("best, first run", "best"), ("best", "best"), ("flat", "flat")):
            cpu_before, began = _children_cpu_seconds(), time.perf_counter()
            _backtest(strategy, folder)
            cpu, wall = _children_cpu_seconds() - cpu_before, time.perf_counter() - began
            print(f"| {name} | {cpu:.0f} | {wall:.0f} |", flush=True)


def _backtest(strategy: str, folder: str) -> None:
    options = {
        "prices": DENMARK / "dk1-prices.csv.gz",
        "weather": DENMARK / "weather-2024.csv.gz",
        "start": SEASONS["spring"],
        "days": DAYS,
        "strategy": strategy,
        "out": folder,
    }
    command = [sys.executable, "-m", "flexcast.cli", "backtest"]
    command += [f"--{name}={value}" for name, value in options.items()]
    environment = os.environ | {"NUMBA_CACHE_DIR": folder}
    subprocess.run(command, env=environment, check=True, capture_output=True)


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    speed()
