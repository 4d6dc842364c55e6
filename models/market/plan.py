"""A bid, with the reasoning behind it."""

from dataclasses import asdict, dataclass
from typing import Any

import msgspec
import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.errors import InvalidInputError
from flexcast.models.market.orders import Orders
from flexcast.models.market.profiles import Profiles

FORMAT = 1


@dataclass(frozen=True)
class BidPlan:
    """The orders, what `plan_signals` needs to make them come true, and what explains them."""

    orders: Orders
    baseline_kwh: Floats
    """(T,): the fleet's expected use under a flat price."""
    profiles: Profiles | None
    """The different ways in which the orders can clear, before rounding; None if inflexible."""
    expected_cost: float | None
    expected_saving: float | None
    """Against buying the baseline, over the price scenarios. Both are None without past prices."""
    steered_assets: int
    notes: tuple[str, ...]
    """What the operator should know about this bid."""

    def to_bytes(self) -> bytes:
        """JSON, so that a stored bid can be read without this package."""
        return msgspec.json.encode({"format": FORMAT, **asdict(self)}, enc_hook=_to_builtin)

    @classmethod
    def from_bytes(cls, data: bytes) -> "BidPlan":
        fields = msgspec.json.decode(data)
        if (found := fields.pop("format")) != FORMAT:
            raise InvalidInputError(
                f"the stored bid has format {found}; this version reads {FORMAT}"
            )
        return msgspec.convert(fields, cls, dec_hook=lambda _, value: np.array(value, dtype=float))


def _to_builtin(value: np.ndarray | np.generic) -> Any:
    return value.tolist()
