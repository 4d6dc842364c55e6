"""Runs against the status quo, printed as a Markdown table with the mean and the worst."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from benchmarks.backtests.cases import Case, run


@dataclass(frozen=True)
class Run:
    group: str
    """Runs of one group are summed up together."""
    case: Case
    choices: Mapping[str, Any]


class Column(NamedTuple):
    title: str
    format: str
    worst: Callable[[Sequence[float]], float]


COLUMNS = (
    Column("gain per MWh", "+.2f", np.min),
    Column("at real imbalance prices", "+.2f", np.min),
    Column("savings share", ".1%", np.min),
    Column("with other costs", ".1%", np.min),
    Column("imbalance", ".1%", np.max),
    Column("status quo's", ".1%", np.max),
    Column("ratio", ".2f", np.max),
    Column("traded intraday", ".0%", np.max),
    Column("energy", ".1%", np.min),
    Column("CPU s", ".0f", np.max),
)
"""A gain is the status quo's total cost less ours, in EUR for each MWh that the status quo used."""


def print_table(runs: Sequence[Run], jobs: int) -> None:
    print(f"| | won | {' | '.join(column.title for column in COLUMNS)} |")
    print("|---" * (len(COLUMNS) + 2) + "|")
    with ProcessPoolExecutor(jobs) as pool:
        scored = zip(runs, (pool.map if jobs > 1 else map)(_score, runs), strict=True)
        for group, members in groupby(scored, key=lambda pair: pair[0].group):
            wins, rows = [], []
            for each, (won, figures) in members:
                _print_row(f"{each.case.fleet}, {each.case.start}", "yes" if won else "no", figures)
                wins.append(won)
                rows.append(figures)
            if len(rows) > 1:
                by_column = [values[~np.isnan(values)] for values in np.array(rows).T]
                by_column = [values if len(values) else [np.nan] for values in by_column]
                worst = [c.worst(values) for c, values in zip(COLUMNS, by_column, strict=True)]
                _print_row(
                    f"**{group}: mean**", f"{sum(wins)} of {len(wins)}", map(np.mean, by_column)
                )
                _print_row(f"**{group}: worst**", "", worst)


def _score(each: Run) -> tuple[bool, list[float]]:
    began = time.process_time()
    result = run(each.case, **each.choices)
    ours, rival = result.account, result.status_quo
    volume_kwh = float(np.abs(rival.used_kwh).sum())
    settled_gain = rival.settled_total_cost - ours.settled_total_cost
    flat_cost = result.flat_cost + result.references.flat.other_cost_by_day.sum()
    possible = flat_cost - rival.cost - rival.other_cost
    return result.gain > 0 and result.counts, [
        1000 * result.gain / volume_kwh,
        np.nan if np.isnan(ours.imbalance_per_mwh).all() else 1000 * settled_gain / volume_kwh,
        np.nan if result.savings_share is None else result.savings_share,
        (flat_cost - ours.cost - ours.other_cost) / possible if possible > 0 else np.nan,
        ours.imbalance_share,
        rival.imbalance_share,
        ours.imbalance_share / rival.imbalance_share,
        ours.intraday_kwh.sum() / volume_kwh,
        result.energy_share,
        time.process_time() - began,
    ]


def _print_row(name: str, won: str, figures: Iterable[float]) -> None:
    cells = [
        "" if np.isnan(figure) else format(figure, column.format)
        for column, figure in zip(COLUMNS, figures, strict=True)
    ]
    print(f"| {name} | {won} | {' | '.join(cells)} |", flush=True)
