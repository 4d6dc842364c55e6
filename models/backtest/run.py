"""A whole backtest: the strategy's run, and the runs that it is measured against."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.backtest.account import LEAST_ENERGY_SHARE, Account
from flexcast.models.backtest.loop import Loop
from flexcast.models.backtest.metered_assets import Factory, MeteredAssets
from flexcast.models.backtest.references import (
    FleetUse,
    References,
    status_quo_purchase,
    use_under_flat,
    use_under_spot,
)
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.backtest.setup import Backtest
from flexcast.models.errors import InvalidInputError

SMALL_SAVING = 0.02
MOST_OVERLOAD = 1.5
"""Both are choices of when to warn."""


def run_backtest(
    backtest: Backtest,
    factory: Factory,
    on_day: Callable[[date], object] = lambda day: None,
    references: References | None = None,
) -> BacktestResult:
    """Run the strategy on a fleet from `factory`, calling `on_day` after each simulated day.

    The factory is called up to three times, and should give the same fleet each time, with the
    same noise: fresh fleets are shown a flat price and the spot price. An earlier result's
    `references` save that work.
    """
    assets = MeteredAssets(factory, backtest.calendar)
    if unknown := sorted(set(backtest.group_limits_kw) - set(assets.groups)):
        raise InvalidInputError(f"a limit is set for group {unknown[0]!r}, but no asset is in it")
    loop = None if backtest.strategy == "status-quo" else _run_loop(backtest, assets, on_day)
    asset_kwh = loop.used_kwh if loop else use_under_spot(backtest, assets)
    use = FleetUse.of(backtest, assets, asset_kwh)
    outcomes = [loop.outcomes[day] for day in backtest.all_days[-backtest.days :]] if loop else []
    notes = [note for outcome in reversed(outcomes) for note in outcome.notes]
    references = references or _references(backtest, factory, assets, use, notes)

    scored = slice(len(backtest.periods) - len(backtest.scored), len(backtest.periods))
    account = status_quo = _status_quo(backtest, references, scored)
    signal_per_mwh = np.broadcast_to(account.spot_per_mwh, asset_kwh[:, scored].shape)
    if loop:
        signal_per_mwh = loop.signals[:, scored]
        account = replace(
            status_quo,
            used_kwh=use.kwh[scored],
            bought_kwh=loop.bought_kwh[scored],
            intraday_kwh=loop.intraday_kwh[scored],
            other_cost_by_day=use.other_cost_by_day,
        )
    result = BacktestResult(
        strategy=backtest.strategy,
        calendar=backtest.calendar,
        periods=backtest.scored,
        asset_ids=assets.ids,
        lot_mw=backtest.lot_mw,
        flat_price_per_mwh=backtest.policy.flat_price_per_mwh,
        notes=(),
        account=account,
        status_quo=status_quo,
        references=references,
        asset_kwh=asset_kwh[:, scored],
        signal_per_mwh=signal_per_mwh,
        flexible_days=sum(outcome.steered_assets > 0 for outcome in outcomes),
    )
    return replace(result, notes=_distinct([*notes, *_doubts(backtest, assets, result)]))


def _run_loop(backtest: Backtest, assets: MeteredAssets, on_day: Callable[[date], object]) -> Loop:
    loop = Loop(backtest, assets)
    for day in backtest.all_days:
        loop.run_day(day)
        on_day(day)
    return loop


def _references(
    backtest: Backtest, factory: Factory, assets: MeteredAssets, use: FleetUse, notes: list[str]
) -> References:
    """The strategy's own `use` serves where it was shown the same prices."""

    def afresh(run: Callable[[Backtest, MeteredAssets], Floats]) -> FleetUse:
        fresh = MeteredAssets(factory, backtest.calendar)
        if fresh.overlaps(assets):
            notes.append(
                "The factory gave the same assets again, so the references did not start afresh."
            )
        return FleetUse.of(backtest, fresh, run(backtest, fresh))

    flat = use if backtest.strategy == "flat" else afresh(use_under_flat)
    spot = use if backtest.strategy in ("spot", "status-quo") else afresh(use_under_spot)
    return References(flat, spot, status_quo_purchase(backtest, spot.kwh, assets.max_kw.sum()))


def _status_quo(backtest: Backtest, references: References, scored: slice) -> Account:
    return Account(
        backtest.fees,
        backtest.spot_per_mwh.over(backtest.scored),
        backtest.imbalance_per_mwh.over(backtest.scored),
        references.spot.kwh[scored],
        references.status_quo_bought_kwh,
        np.zeros(len(backtest.scored)),
        references.spot.other_cost_by_day,
    )


def _doubts(backtest: Backtest, assets: MeteredAssets, result: BacktestResult) -> Iterator[str]:
    """Signs that the scores do not mean what the user expects."""
    if backtest.intraday != "off" and backtest.strategy == "best":
        yield "Every intraday order was taken to be filled, at the spot price and the fee."
    elif backtest.intraday != "off":
        yield f"Only `best` trades intraday, so {backtest.strategy!r} did not."
    if backtest.contract == "spot" and backtest.strategy in ("paper", "flat"):
        yield f"Only `best` follows the contract, so {backtest.strategy!r} showed its own prices."
    if not result.counts:
        yield (
            f"This run does not count: it used {result.energy_share:.1%} of the status quo's"
            f" energy, which is under {LEAST_ENERGY_SHARE:.0%}, with no other cost to show for it."
            " Let assets that shed load keep an other_cost."
        )
    if 0 < result.flat_cost - result.status_quo.cost < SMALL_SAVING * abs(result.flat_cost):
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
