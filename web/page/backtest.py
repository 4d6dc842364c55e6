"""A backtest's result as one HTML file, drawn like the operator's page."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from flexcast.models.backtest.result import BacktestResult
from flexcast.web.page.rendering import write_page

MOST_ASSET_PERIODS = 400_000
"""The file draws as many assets as fit in this, the most responsive first. It is about 6 MB."""


def write_backtest_report(result: BacktestResult, path: Path) -> None:
    calendar = result.calendar
    data = {
        "project": {"timezone": calendar.timezone, "period": calendar.period_minutes},
        "summary": result.summary(),
        "first": result.periods.start,
        "spot": result.account.spot_per_mwh,
        "bought": result.account.bought_kwh,
        "used": result.account.used_kwh,
        "flat": result.flat_kwh,
        "days": _by_day(result),
        "assets": _assets(result),
    }
    write_page(path, "backtest.html", strategy=result.strategy, simulated=True, backtest=data)


def _by_day(result: BacktestResult) -> dict[str, Any]:
    ordinals = result.calendar.local(result.periods).day
    days, starts, day = np.unique(ordinals, return_index=True, return_inverse=True)
    used_kwh, price_per_kwh = result.account.used_kwh, result.account.spot_per_mwh / 1000
    volume_kwh = np.bincount(day, np.abs(used_kwh))
    off_kwh = np.bincount(day, np.abs(used_kwh - result.account.bought_kwh))
    return {
        "day": [date.fromordinal(ordinal) for ordinal in days.tolist()],
        "starts": result.periods.start + starts,
        "gain": result.status_quo.total_cost_by_day(day) - result.account.total_cost_by_day(day),
        "saving": np.bincount(day, (result.flat_kwh - used_kwh) * price_per_kwh),
        "spot_saving": np.bincount(
            day, (result.flat_kwh - result.status_quo.used_kwh) * price_per_kwh
        ),
        "imbalance_share": off_kwh / np.where(volume_kwh > 0, volume_kwh, np.nan),
    }


def _assets(result: BacktestResult) -> list[dict[str, Any]]:
    """First those whose use falls most when their signal rises."""
    swing_per_mwh = result.signal_per_mwh - result.signal_per_mwh.mean(axis=1, keepdims=True)
    ranked = np.argsort((swing_per_mwh * result.asset_kwh).sum(axis=1), kind="stable")
    return [
        {
            "id": result.asset_ids[row],
            "kwh": result.asset_kwh[row].round(3),
            "signal": result.signal_per_mwh[row].round(2),
        }
        for row in ranked[: max(MOST_ASSET_PERIODS // len(result.periods), 1)]
    ]
