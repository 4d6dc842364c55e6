"""A whole backtest: the strategy's run, and the two runs that its savings are measured against."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.loop import Loop, priced_span
from flexcast.models.backtest.metered_assets import Factory, MeteredAssets
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.backtest.setup import Backtest
from flexcast.models.errors import InvalidInputError

SMALL_SAVING = 0.02
MOST_OVERLOAD = 1.5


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

    notes = [note for day in reversed(scored_days) for note in loop.outcomes[day].notes]

    def reference_kwh(strategy: str, price_per_mwh: Floats) -> Floats:
        if strategy == backtest.strategy:
            return loop.used_kwh[:, scored].sum(axis=0)
        fresh = MeteredAssets(factory, backtest.calendar)
        if fresh.overlaps(assets):
            notes.append(
                "The factory gave the same assets again, so the references did not start afresh."
            )
        return fresh.use_under(backtest.periods, price_per_mwh)[:, scored].sum(axis=0)

    result = BacktestResult(
        strategy=backtest.strategy,
        calendar=backtest.calendar,
        periods=backtest.scored,
        asset_ids=assets.ids,
        lot_mw=backtest.lot_mw,
        flat_price_per_mwh=backtest.policy.flat_price_per_mwh,
        notes=(),
        spot_per_mwh=spot_per_mwh[scored],
        imbalance_per_mwh=backtest.imbalance_per_mwh.over(backtest.scored),
        bought_kwh=loop.bought_kwh[scored],
        asset_kwh=loop.used_kwh[:, scored],
        signal_per_mwh=loop.signals[:, scored],
        flat_kwh=reference_kwh("flat", flat_per_mwh),
        spot_kwh=reference_kwh("spot", spot_per_mwh),
        flexible_days=sum(loop.outcomes[day].steered_assets > 0 for day in scored_days),
    )
    return replace(result, notes=_distinct([*notes, *_doubts(backtest, assets, result)]))


def _doubts(backtest: Backtest, assets: MeteredAssets, result: BacktestResult) -> Iterator[str]:
    """Signs that the scores do not mean what the user expects."""
    if 0 < result.flat_cost - result.spot_cost < SMALL_SAVING * abs(result.flat_cost):
        yield (
            "The spot price saves little here, so the savings share is mere noise unless the"
            " factory gives the same noise on each call."
        )
    weather = backtest.temperature_c
    if len(weather.values) and (unknown := np.isnan(weather.over(backtest.periods)).mean()) > 0.1:
        yield f"The weather lacks {unknown:.0%} of the backtest's periods."
    peak_kw = np.abs(result.asset_kwh).max(axis=1) / backtest.calendar.period_hours
    if (overload := peak_kw / assets.max_kw).max() > MOST_OVERLOAD:
        row = int(overload.argmax())
        yield (
            f"Asset {assets.ids[row]!r} reached {peak_kw[row]:.0f} kW, but its max_kw is"
            f" {assets.max_kw[row]:g}. Does its step return kWh per period?"
        )


def _distinct(notes: Iterable[str]) -> tuple[str, ...]:
    """The first of each kind, since a note comes back day after day with other figures."""
    kinds: dict[str, str] = {}
    for note in notes:
        kinds.setdefault(re.sub(r"(?<= )\d[\d.:TZ-]*", "", note), note)
    return tuple(kinds.values())
