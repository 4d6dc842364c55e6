"""The stream's rate, latency, load on the store and scaling, for one fleet with a history."""

import argparse

from benchmarks.stream import latency, rate, scaling, store_load
from benchmarks.stream.fleet import DAY, served_fleet

PARTS = ("rate", "latency", "load", "scaling")
ORIGINALS = 50
"""These live through the history, and the rest of the fleet are copies of them."""

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--assets", type=int, default=10_000)
parser.add_argument("--history-days", type=int, default=35)
parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
parser.add_argument("--periods", type=int, default=DAY, help="of latency; fewer lie around 10:00")
parser.add_argument("--workers", type=int, nargs="+", default=[1, 2], help="for latency")
options = parser.parse_args()
with served_fleet(ORIGINALS) as (fleet, postgres):
    fleet.send_signals(days=options.history_days + 10)
    fleet.live_through(options.history_days)
    fleet.multiply(options.assets // ORIGINALS)
    print(f"{len(fleet.asset_ids):,} assets with {options.history_days} days of history")
    measures = {
        "rate": lambda: rate.measure(fleet),
        "latency": lambda: latency.measure(fleet, options.periods, options.workers),
        "load": lambda: store_load.measure(fleet, postgres),
        "scaling": lambda: scaling.measure(fleet),
    }
    for part in options.only:
        print(flush=True)
        measures[part]()
