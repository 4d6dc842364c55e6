"""Run with `python -m benchmarks.backtests [TABLE ...]`; all of them take about half an hour."""

import argparse

from benchmarks.backtests import scores, speed

TABLES = {
    table.__name__.replace("_", "-"): table
    for table in (
        scores.seasons,
        scores.dial,
        scores.correction,
        scores.late,
        scores.towers,
        scores.abrupt,
        scores.quarter_hours,
        scores.inflexible,
        speed.speed,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    names = parser.parse_args().tables or list(TABLES)
    if unknown := set(names) - set(TABLES):
        parser.error(f"there is no table named {unknown.pop()}")
    for name in names:
        print(f"\n{TABLES[name].__doc__}\n")
        TABLES[name]()


if __name__ == "__main__":
    main()
