"""The stream's rate, its load on the store and its scaling, for one fleet with a history."""

import argparse

from benchmarks.stream import rate, scaling, store_load
from benchmarks.stream.fleet import served_fleet

PARTS = ("rate", "load", "scaling")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--assets", type=int, default=1_000)
parser.add_argument("--history-days", type=int, default=35)
parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
options = parser.parse_args()
with served_fleet(options.assets) as (fleet, postgres):
    print(f"{options.assets:,} assets with {options.history_days} days of history", end="\n\n")
    fleet.send_signals(days=options.history_days + 8)
    fleet.live_through(options.history_days)
    if "rate" in options.only:
        rate.measure(fleet)
    if "load" in options.only:
        print(flush=True)
        store_load.measure(fleet, postgres)
    if "scaling" in options.only:
        print(flush=True)
        scaling.measure(fleet)
