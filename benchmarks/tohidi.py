"""Tohidi's example: how closely each procedure's prices make demand follow a reference.

The asset has the paper's parameters. The paper gives its baseline and reference only as figures,
so two daily waves stand in. Run with `python -m benchmarks.tohidi`.
"""

from dataclasses import replace

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.flexibility.adaptive import AdaptiveLaw, LinearisedFunction

_ONE = np.ones(1)
EXAMPLE = LinearisedFunction(
    capacity_hours=2.97 * _ONE,
    up_share=_ONE,
    down_share=_ONE,
    state_slope=-_ONE,
    price_slope=-0.9 * _ONE,
    gain=_ONE,
    bias=_ONE,
)
DAYS = 3


def ignorant_law(period_hours: float) -> AdaptiveLaw:
    """It knows no parameter: a middling price, wide bounds, and rates that the period can bear."""
    return AdaptiveLaw(
        gains=np.array([[0.0], [0.0], [0.5]]),
        lowest=np.array([[-4.0], [-6.0], [-1.0]]),
        highest=np.array([[1.0], [1.0], [4.0]]),
        rates=np.array([[1.0], [100.0], [1.0]]) / period_hours**2,
        damping=4 / period_hours * _ONE,
    )


def remark_5_law(period_hours: float) -> AdaptiveLaw:
    """The paper's own bounds, which exclude the ideal gains."""
    bound = np.full((3, 1), 1 / 3)
    return replace(ignorant_law(period_hours), gains=bound / 2, lowest=0 * bound, highest=bound)


def frozen_law(period_hours: float) -> AdaptiveLaw:
    """Damping alone, to show what adapting adds."""
    return replace(ignorant_law(period_hours), rates=np.zeros((3, 1)))


def demand_gaps(period_hours: float, law: AdaptiveLaw | None) -> Floats:
    """D − D_ref in each period, from the first: by procedure 2, or by procedure 1 without a law."""
    state, error, gaps = 0.5 * _ONE, 0 * _ONE, []
    for hour in np.arange(0, 24 * DAYS, period_hours):
        baseline = (0.5 + 0.15 * np.sin(2 * np.pi * hour / 24)) * _ONE
        wanted = (
            0.06 * np.sin(2 * np.pi * hour / 12) + 0.04 * np.cos(2 * np.pi * hour / 24)
        ) * _ONE
        if law is None:
            price = EXAMPLE.price_for(wanted, state, baseline, period_hours)
        else:
            price = law.price(state, wanted, error)
        change = EXAMPLE.change(state, np.clip(price, 0, 1), baseline, period_hours)
        error = error + (change - wanted) * period_hours / EXAMPLE.capacity_hours
        if law is not None:
            law = law.adapted(state, wanted, error, period_hours)
        state = state + change * period_hours / EXAMPLE.capacity_hours
        gaps.append(change - wanted)
    return np.concatenate(gaps)


def tracking_rms(period_minutes: int = 15) -> float:
    """The RMS of D − D_ref with unknown parameters, the first period's ignorance included."""
    return _rms(demand_gaps(period_minutes / 60, ignorant_law(period_minutes / 60)))


def _rms(gaps: Floats) -> float:
    return float(np.sqrt(np.mean(gaps**2)))


def main() -> None:
    print("| New price every | Known parameters | Unknown | Bounds of remark 5 | No adapting |")
    print("|---|---|---|---|---|")
    for minutes in (5, 15, 60):
        hours = minutes / 60
        laws = (None, ignorant_law(hours), remark_5_law(hours), frozen_law(hours))
        figures = " | ".join(f"{_rms(demand_gaps(hours, law)):.4f}" for law in laws)
        print(f"| {minutes} minutes | {figures} |")


if __name__ == "__main__":
    main()
