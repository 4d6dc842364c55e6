"""Tables of both scores, as "savings share at imbalance"."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias

import numpy as np

from benchmarks.backtests.cases import SEASONS, Case, run, seasons_of
from flexcast.models.control.policy import SignalPolicy

Columns: TypeAlias = Mapping[str, Mapping[str, Any]]

BEST: Columns = {"best": {}}
FIRM: Columns = {"best, firm prices": {"correction": "off"}}
PAPER: Columns = {"paper": {"strategy": "paper"}}


def seasons() -> None:
    """Three mixed fleets in each season of 2024. Only `mixed` was tuned on."""
    fleets = ("mixed", "city", "industrial")
    rows = {
        f"{fleet}, {name}": [Case(fleet, start)]
        for fleet in fleets
        for name, start in SEASONS.items()
    }
    rows["mean, not tuned on"] = seasons_of(*fleets[1:])
    rows["mean of all"] = seasons_of(*fleets)
    _table(rows, {**BEST, **FIRM, **PAPER})


def dial() -> None:
    """Savings against imbalance on the city fleet, between its two references."""
    columns: dict[str, dict[str, Any]] = {"flat": {"strategy": "flat"}}
    for boldness in (0.1, 0.25, SignalPolicy.boldness, 1.0):
        is_default = boldness == SignalPolicy.boldness
        columns[f"boldness {boldness:g}"] = {} if is_default else {"boldness": boldness}
    _table({"city": seasons_of("city")}, {**columns, "spot": {"strategy": "spot"}})


def correction() -> None:
    """The ways to revise prices during delivery."""
    tohidi = {f"Tohidi, {law}": {"correction": law} for law in ("known", "adaptive")}
    _table({"city": seasons_of("city")}, {"resolve": {}, **tohidi, **FIRM})


def late() -> None:
    """Readings that arrive 36 hours late."""
    delay = {"meter_delay_hours": 36}
    columns = {"best, late": delay, "paper, late": {"strategy": "paper", **delay}}
    _table({"city": seasons_of("city")}, {**BEST, **PAPER, **columns})


def towers() -> None:
    """Water towers alone, drawn on by measured demand. Junker reports 76%."""
    _table({"towers": seasons_of("towers")}, {**BEST, **PAPER})


def abrupt() -> None:
    """Controllers that go from off to full on the least difference in price."""
    _table({"abrupt": seasons_of("abrupt")}, {**BEST, **PAPER})


def quarter_hours() -> None:
    """DK2's 15-minute prices, with both clock changes."""
    starts = {
        "mixed": date(2025, 10, 29),
        "city": date(2026, 1, 5),
        "industrial": date(2026, 2, 28),
    }
    rows = {
        f"{fleet}, from {start}": [Case(fleet, start, "DK2")] for fleet, start in starts.items()
    }
    rows["mean"] = [case for cases in rows.values() for case in cases]
    _table(rows, {**BEST, **PAPER})


def inflexible() -> None:
    """A fleet that ignores prices: nothing but its forecast should be bought."""
    print("| | imbalance, best | imbalance, flat | days with flexibility bid |\n|---|---|---|---|")
    for name, start in SEASONS.items():
        best, flat = (run(Case("inflexible", start), strategy=s) for s in ("best", "flat"))
        shares = f"{best.imbalance_share:.2%} | {flat.imbalance_share:.2%}"
        print(f"| {name} | {shares} | {best.flexible_days} |", flush=True)


def _table(rows: Mapping[str, Sequence[Case]], columns: Columns) -> None:
    print(f"| | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for name, cases in rows.items():
        cells = [_mean_scores(cases, choices) for choices in columns.values()]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _mean_scores(cases: Sequence[Case], choices: Mapping[str, Any]) -> str:
    results = [run(case, **choices) for case in cases]
    scores = np.array([(r.savings_share, r.imbalance_share) for r in results], dtype=float)
    savings, imbalance = scores.mean(axis=0)
    return f"{savings:.1%} at {imbalance:.1%}"
