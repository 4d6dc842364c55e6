"""The orders of one delivery day, in the auction's own units."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar


@dataclass(frozen=True)
class Curves:
    """A price-independent curve for each period: one volume, from the floor to the cap."""

    mw: Floats
    floor_per_mwh: float
    cap_per_mwh: float


@dataclass(frozen=True)
class Block:
    """A profile to buy whole, if its volume-weighted mean price is at or below the limit."""

    name: str
    limit_per_mwh: float
    mw: Floats


@dataclass(frozen=True)
class Orders:
    """Curves, and above them one exclusive group: at most one of the blocks is accepted."""

    day: date
    curves: Curves
    blocks: tuple[Block, ...]

    @property
    def peak_mw(self) -> float:
        """The largest volume, bought or sold, that any outcome gives in one period."""
        outcomes = [self.curves.mw, *(self.curves.mw + block.mw for block in self.blocks)]
        return round(float(np.abs(outcomes).max()), 9)

    def to_json(self, calendar: MarketCalendar) -> dict[str, Any]:
        """The form of `flexcast export bids`."""
        spans = [span_json(calendar, period) for period in calendar.periods_of(self.day)]
        limits = (self.curves.floor_per_mwh, self.curves.cap_per_mwh)
        curves = [
            span | {"points": [{"price": price, "mw": mw} for price in limits]}
            for span, mw in zip(spans, self.curves.mw.tolist(), strict=True)
        ]
        blocks = [
            {
                "name": block.name,
                "price": block.limit_per_mwh,
                "exclusive_group": f"flex-{self.day}",
                "periods": [
                    span | {"mw": mw} for span, mw in zip(spans, block.mw.tolist(), strict=True)
                ],
            }
            for block in self.blocks
        ]
        return {"day": self.day.isoformat(), "curves": curves, "blocks": blocks}


def span_json(calendar: MarketCalendar, period: int) -> dict[str, Any]:
    start = calendar.start_of(period)
    return {"start": f"{start:%Y-%m-%dT%H:%M:%SZ}", "minutes": calendar.period_minutes}
