"""A whole backtest: the strategy's run, and the two runs that its savings are measured against."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.assets import Factory, MeteredAssets
from flexcast.models.backtest.loop import Loop, priced_span
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.backtest.setup import Backtest
from flexcast.models.errors import InvalidInputError


def run_backtest(
    backtest: Backtest, factory: Factory, on_day: Callable[[date], object] = lambda day: None
) -> BacktestResult:
    """Run the strategy on a fleet from `factory`, calling `on_day` after each simulated day.

    The factory is called up to three times, and should give the same fleet each time, with the
    same noise: the savings are measured against fresh fleets under `flat` and `spot`.
    """
    assets = MeteredAssets(factory, backtest.calendar)
    if unknown := sorted(set(backtest.group_limits_kw) - set(assets.groups)):
        raise InvalidInputError(f"a limit is set for group {unknown[0]!r}, but no asset is in it")
    loop = Loop(backtest, assets)
    for number in range(backtest.warmup_days + backtest.days):
        day = backtest.first_day + timedelta(days=number)
        loop.run_day(day)
        on_day(day)
    scored = slice(len(backtest.periods) - len(backtest.scored), len(backtest.periods))
    spot_per_mwh = backtest.spot_per_mwh.over(priced_span(backtest))
    flat_per_mwh = np.full_like(spot_per_mwh, backtest.policy.flat_price_per_mwh)

    def reference_kwh(strategy: str, price_per_mwh: Floats) -> Floats:
        if strategy == backtest.strategy:
            return loop.used_kwh[:, scored].sum(axis=0)
        fresh = MeteredAssets(factory, backtest.calendar)
        return fresh.use_under(backtest.periods, price_per_mwh)[:, scored].sum(axis=0)

    return BacktestResult(
        strategy=backtest.strategy,
        calendar=backtest.calendar,
        periods=backtest.scored,
        asset_ids=assets.ids,
        lot_mw=backtest.lot_mw,
        flat_price_per_mwh=backtest.policy.flat_price_per_mwh,
        notes=loop.notes[backtest.start + timedelta(days=backtest.days - 1)],
        spot_per_mwh=spot_per_mwh[scored],
        imbalance_per_mwh=backtest.imbalance_per_mwh.over(backtest.scored),
        bought_kwh=loop.bought_kwh[scored],
        asset_kwh=loop.used_kwh[:, scored],
        signal_per_mwh=loop.signals[:, scored],
        flat_kwh=reference_kwh("flat", flat_per_mwh),
        spot_kwh=reference_kwh("spot", spot_per_mwh),
    )
