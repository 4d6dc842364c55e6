"""Score flexcast against the status quo: `python -m benchmarks.backtests TABLE ...`.

In place of a table, FLEET@START runs one case with the backtest's own defaults. START is a season
or a day, as in `random-3@spring` or `rising-costs@2024-03-04`.
"""

import argparse
import json
from dataclasses import replace
from datetime import date
from typing import Any

from benchmarks.backtests.cases import FLEETS, SEASONS, Case
from benchmarks.backtests.scores import Run, print_table
from benchmarks.backtests.tables import REPORTING_SEED, TABLES, TUNING_SEED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Fleets: {FLEETS}.")
    parser.add_argument("names", nargs="+", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--tuning", action="store_true", help="draw the fleets kept for tuning")
    parser.add_argument("--first", type=int, metavar="N", help="only a table's first N runs")
    parser.add_argument("--jobs", type=int, default=1, help="how many runs at once")
    parser.add_argument(
        "--set", action="append", default=[], metavar="FIELD=VALUE", help="of Backtest, as days=14"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in TABLES and "@" not in name]:
        parser.error(f"there is no table named {unknown[0]}")
    choices = dict(map(_choice, options.set))
    if cases := [_case(name) for name in options.names if "@" in name]:
        print_table([Run("all", case, choices) for case in cases], options.jobs)
    for table in (TABLES[name] for name in options.names if name in TABLES):
        print(f"\n{table.__doc__}\n")
        runs = table(TUNING_SEED if options.tuning else REPORTING_SEED)[: options.first]
        print_table([replace(r, choices={**r.choices, **choices}) for r in runs], options.jobs)


def _case(name: str) -> Case:
    fleet, _, start = name.partition("@")
    return Case(fleet, SEASONS.get(start) or date.fromisoformat(start))


def _choice(text: str) -> tuple[str, Any]:
    field, _, value = text.partition("=")
    try:
        return field, json.loads(value)
    except ValueError:
        return field, value


if __name__ == "__main__":
    main()
