"""Tell a meter that is stuck on one value from an asset that is steady or idle.

A run of equal values is judged by what the same meter did before it.
"""

from typing import Any

from numba import njit

from flexcast.models.metering.ledger import NEVER

FEWEST_RUNS = 4
"""A meter that has changed fewer times may simply have a constant load."""
REST_HOURS = 3
"""A meter whose runs have all been shorter never rests, and is stuck after a day."""
WEEKEND_HOURS = 70
"""Any other is stuck once a run outlasts a weekend, and twice its longest."""
IDLE_HOURS = 12
"""Zeros are no fault in a meter that has lately shown them for this long in all."""
IDLE_DAYS = 14
"""Zeros for longer than this are an asset that has been switched off."""
MEMORY_DAYS = 60


@njit(cache=True)
def stuck_since(state: Any, period: int, kwh: float, per_day: int) -> int:
    """Take a measured period, and return the first that is newly stuck, or `period + 1`."""
    if kwh != state.run_kwh:
        _end_run(state, per_day)
        state.run_kwh, state.run_start, state.run_length = kwh, period, 0
        state.run_limit = _limit(state, per_day)
    state.run_length += 1
    if kwh == 0 and state.run_length > IDLE_DAYS * per_day:
        state.run_limit = NEVER
    if not _is_stuck(state):
        return period + 1
    return state.run_start if state.run_length == state.run_limit + 1 else period


@njit(cache=True)
def _is_stuck(state: Any) -> bool:
    return NEVER < state.run_limit < state.run_length


@njit(cache=True)
def _end_run(state: Any, per_day: int) -> None:
    kept = 0.5 ** (state.run_length / (MEMORY_DAYS * per_day))
    is_idle = state.run_kwh == 0
    state.runs += 1
    # Zeros count even if they were taken for stuck: twice is a habit, such as a closed weekend.
    state.idle_periods = kept * state.idle_periods + (state.run_length if is_idle else 0)
    is_apart = is_idle or _is_stuck(state)
    state.longest_run = max(kept * state.longest_run, 0 if is_apart else state.run_length)


@njit(cache=True)
def _limit(state: Any, per_day: int) -> int:
    per_hour = per_day / 24
    idles = state.idle_periods >= IDLE_HOURS * per_hour
    if state.runs <= FEWEST_RUNS or (state.run_kwh == 0 and idles):
        return NEVER
    if state.longest_run < REST_HOURS * per_hour and not idles:
        return per_day
    return int(max(WEEKEND_HOURS * per_hour, 2 * state.longest_run))
