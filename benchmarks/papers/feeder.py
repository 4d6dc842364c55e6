"""A feeder that `spot` overloads: `python -m benchmarks.papers.feeder`.

Every second asset of a mixed fleet is on one feeder. Its limit is set a third of the way from
the feeder's peak under a flat price to its peak under the spot price.
"""

from dataclasses import astuple, dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from benchmarks.papers.recording import SEASONS, danish_backtest
from flexcast.models.arrays import Floats
from flexcast.models.backtest.loop import priced_span
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.run import run_backtest
from flexcast.models.simulation.fleets import FLEETS, GROUPS

GROUP = GROUPS[0]
MEMBERS = slice(None, None, len(GROUPS))
HEADROOM = 1 / 3
DAYS = 28


@dataclass(frozen=True)
class FeederRun:
    """Shares of the periods in which the limit held, and the whole fleet's scores."""

    limit_kw: float
    held_under_spot: float
    held: float
    worst_load_share: float
    savings_share: float
    imbalance_share: float


def feeder_run(fleet: str, start: date, days: int = DAYS) -> FeederRun:
    backtest = danish_backtest(start, days)
    factory = partial(FLEETS[fleet], temperature=backtest.temperature_at)

    def load_kw(price_per_mwh: Floats) -> Floats:
        used_kwh = MeteredAssets(factory, backtest.calendar).use_under(
            backtest.periods, price_per_mwh
        )
        return used_kwh[MEMBERS, -len(backtest.scored) :].sum(axis=0)

    spot_per_mwh = backtest.spot_per_mwh.over(priced_span(backtest))
    spot_kw, flat_kw = load_kw(spot_per_mwh), load_kw(np.full_like(spot_per_mwh, 80.0))
    limit_kw = round(flat_kw.max() + HEADROOM * (spot_kw.max() - flat_kw.max()), -1)
    result = run_backtest(replace(backtest, group_limits_kw={GROUP: limit_kw}), factory)
    limited_kw = result.asset_kwh[MEMBERS].sum(axis=0)
    return FeederRun(
        limit_kw,
        float(np.mean(spot_kw <= limit_kw)),
        float(np.mean(limited_kw <= limit_kw)),
        limited_kw.max() / limit_kw,
        result.savings_share or 0.0,
        result.imbalance_share,
    )


def main() -> None:
    print("| Fleet | From | Limit, kW | Held: `spot` | Held: `best` | Peak | Savings | Imbalance |")
    print("|---|---|---|---|---|---|---|---|")
    row = "| {} | {} | {:.0f} | {:.1%} | {:.1%} | {:.0%} | {:.0%} | {:.1%} |"
    for fleet in ("mixed", "city", "industrial"):
        for start in SEASONS:
            print(row.format(fleet, start, *astuple(feeder_run(fleet, start))), flush=True)


if __name__ == "__main__":
    main()
