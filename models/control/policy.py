"""What an operator decides about the prices that assets are shown."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

Correction: TypeAlias = Literal["resolve", "known", "adaptive", "off"]

LEAST_BOLDNESS = 0.01
"""A choice, which keeps the timidity finite."""


@dataclass(frozen=True)
class SignalPolicy:
    """The `[signals]` settings. Prices are in the project's currency."""

    flat_price_per_mwh: float = 80.0
    """What a paused or `fixed` asset is shown, and the reference of the pool's bills."""
    min_price_per_mwh: float = -100.0
    """The lowest signal, for assets that have no bound of their own."""
    max_price_per_mwh: float = 500.0
    """The highest signal, for assets that have no bound of their own."""
    boldness: float = 0.5
    """From 0, no flexibility bid and the least imbalance, to 1, the most savings."""
    correction: Correction = "resolve"
    """How prices are revised during delivery: by solving again on the learned models, by
    Tohidi's law for known parameters or his adaptive one, or never, so that they are firm."""

    def __post_init__(self) -> None:
        low, flat, high = self.min_price_per_mwh, self.flat_price_per_mwh, self.max_price_per_mwh
        if not -math.inf < low <= flat <= high < math.inf:
            raise ValueError(
                f"flat_price_per_mwh ({flat}) must lie from min_price_per_mwh ({low})"
                f" to max_price_per_mwh ({high}), and all must be finite"
            )
        if not 0 <= self.boldness <= 1:
            raise ValueError(f"boldness must be from 0 to 1, not {self.boldness}")
        if self.correction not in get_args(Correction):
            choices = ", ".join(get_args(Correction))
            raise ValueError(f"correction must be one of {choices}, not {self.correction!r}")

    @property
    def timidity(self) -> float:
        """How much an imbalance weighs against savings: 1 at the default boldness, and 0 at 1."""
        return (1 - self.boldness) / max(self.boldness, LEAST_BOLDNESS)
