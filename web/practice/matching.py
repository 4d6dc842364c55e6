"""What orders trade at given prices, for a bidder too small to move them."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from flexcast.infra.exchange.auction_forms import ContractCurve, OfferedBlock

B = TypeVar("B", bound=OfferedBlock)


def curve_mw(curve: ContractCurve, price_per_mwh: float) -> float:
    """Between two points the volume is interpolated, and then rounded to a lot."""
    prices, volumes = zip(*((p.price, p.volume) for p in curve.curve_points), strict=True)
    return round(float(np.interp(price_per_mwh, prices, volumes)), 1)


def accepted_blocks(blocks: Sequence[B], prices: Mapping[str, float]) -> list[B]:
    """Those in the money at the contracts' prices; of an exclusive group, only the best."""

    def surplus(block: B) -> float:
        return sum((block.price - prices[p.contract_id]) * p.volume for p in block.periods)

    winners: dict[str | int, B] = {}
    for number, block in enumerate(sorted(blocks, key=surplus, reverse=True)):
        if round(surplus(block), 6) >= 0:
            winners.setdefault(block.exclusive_group or number, block)
    return list(winners.values())
