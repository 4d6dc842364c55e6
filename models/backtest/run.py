"""A whole backtest: the strategy's run, and the two runs that its savings are measured against."""

import re
from collections.abc import Callable, Iterable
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
    days = [backtest.start + timedelta(days=n) for n in range(-backtest.warmup_days, backtest.days)]
    for day in days:
        loop.run_day(day)
        on_day(day)
    scored_days = days[backtest.warmup_days :]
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
        notes=_distinct(note for day in reversed(scored_days) for note in loop.notes[day]),
        spot_per_mwh=spot_per_mwh[scored],
        imbalance_per_mwh=backtest.imbalance_per_mwh.over(backtest.scored),
        bought_kwh=loop.bought_kwh[scored],
        asset_kwh=loop.used_kwh[:, scored],
        signal_per_mwh=loop.signals[:, scored],
        flat_kwh=reference_kwh("flat", flat_per_mwh),
        spot_kwh=reference_kwh("spot", spot_per_mwh),
        flexible_days=sum(loop.steered_assets[day] > 0 for day in scored_days),
    )


def _distinct(notes: Iterable[str]) -> tuple[str, ...]:
    """The first of each kind, since a note comes back day after day with other figures."""
    kinds: dict[str, str] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"(?<= )\d[\d.:TZ-]*", "", note), note)
    return tuple(kinds.values())
