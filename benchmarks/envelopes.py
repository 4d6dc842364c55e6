"""The CPU time of a day's envelopes for 10,000 assets: `python -m benchmarks.envelopes`.

The assets repeat the flexible ones of a simulated fleet, each with 35 days of 15-minute history.
Every envelope is computed afresh. The peer is a general solver, on the risk constraints alone.
"""

import time
from collections.abc import Iterator
from datetime import timedelta
from itertools import cycle, islice

import numpy as np
from scipy.optimize import linprog

from benchmarks.papers.promises import CALENDAR
from benchmarks.papers.recording import SEASONS, danish_backtest, record
from flexcast.models.arrays import Floats
from flexcast.models.envelopes.battery import VirtualBattery
from flexcast.models.envelopes.envelope import asset_envelope
from flexcast.models.envelopes.fleet_total import fleet_envelope
from flexcast.models.envelopes.holds import RISKS
from flexcast.models.history import History
from flexcast.models.learning.learner import issue, relearn
from flexcast.models.learning.outlook import Outlook
from flexcast.models.simulation.fleets import mixed_fleet

ASSETS = 10_000
SAMPLES = (22, 20)
"""Of a⁺ and a⁻, as in the paper."""


def flexible_assets() -> Iterator[tuple[History, Floats, Outlook]]:
    backtest = danish_backtest(SEASONS[0], 10, CALENDAR)
    day = backtest.start + timedelta(days=9)
    assets = mixed_fleet(timedelta(minutes=15), temperature=backtest.temperature_at)
    for recording in record(backtest, assets):
        history = recording.history.as_of(CALENDAR.issue_period(day))
        outlook = issue(relearn(history), history, day)
        if outlook and outlook.flexible:
            state = recording.state_of_charge[history.first - recording.history.first :]
            yield history, state[: len(history.kwh)], outlook


def solver_comparison() -> tuple[float, float, float]:
    """CPU seconds for one asset's worst gains by formula and by solver, and their difference."""
    random = np.random.default_rng(0)
    charge, discharge = (random.lognormal(0, 0.3, count) for count in SAMPLES)
    pairs = np.array([(up, down) for up in charge for down in discharge])
    risks = [int(risk * len(pairs)) / len(pairs) for risk in RISKS]
    began = time.process_time()
    closed = [VirtualBattery(charge, discharge, np.nan).gains_per_kwh(risk) for risk in risks]
    between = time.process_time()
    solved = [[_worst_mean(gains, risk) for gains in pairs.T] for risk in risks]
    return between - began, time.process_time() - between, np.abs(np.subtract(closed, solved)).max()


def _worst_mean(gains: Floats, risk: float) -> float:
    bounds = (0, 1 / (risk * len(gains)))
    return -linprog(-gains, A_eq=np.ones((1, len(gains))), b_eq=[1], bounds=bounds).fun


def main() -> None:
    assets = list(flexible_assets())
    asset_envelope(*assets[0])
    began = time.process_time()
    envelopes = [asset_envelope(*asset) for asset in islice(cycle(assets), ASSETS)]
    stored_bytes = sum(len(envelope.to_bytes()) for envelope in envelopes)
    fleet_envelope(envelopes)
    seconds = time.process_time() - began
    print(f"{ASSETS:,} envelopes and their sum: {seconds:.1f} s, {stored_bytes / 1e6:.1f} MB")
    closed, solved, difference = solver_comparison()
    print(f"One asset's worst gains: {1e3 * closed:.2f} ms in closed form")
    print(f"The same by HiGHS: {1e3 * solved:.1f} ms, differing by {difference:.0e}")


if __name__ == "__main__":
    main()
