"""The flexibility function's parameters, by name and as the flat row that compiled code reads.

dX = (D − B) / C dt + X (1 − X) σ_X dW          (1)
δ  = l(f(X; α) + g(u; β); k)                    (2)
D  = B + δ Δ⁺ (max − B)  if δ > 0,
     B + δ Δ⁻ (B − min)  otherwise              (3)
Y  = D + σ_Y ε                                  (4)
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats

CAPACITY, UP_SHARE, DOWN_SHARE, EAGERNESS, ANTICIPATION, PRICE_SCALE, FORESIGHT = range(7)
STATE_NOISE, METER_NOISE, MAX_KW, MIN_KW = range(7, 11)
ALPHA, BETA, ROW_LENGTH = 11, 15, 20

EXPORT_MARGIN = 2.0
"""`min_kw` is this many times the largest export seen, which δ = −1 would exceed."""

MAX_EAGERNESS = 20.0
"""At this k the answer is already all or nothing."""


@dataclass(frozen=True)
class FlexibilityFunction:
    """One asset's parameters. The defaults are the prior for an asset that nothing is known of."""

    capacity_kwh: float
    """C: the energy between an empty and a full store."""
    max_kw: float
    min_kw: float = 0.0
    """Negative for an asset that exports."""
    up_share: float = 0.3
    """Δ⁺: the share of the room above the baseline that a low price can call on."""
    down_share: float = 0.3
    """Δ⁻, the same below. The paper has one Δ, because it scales load to the range observed.
    `max_kw` is often a connection's rating, far above anything that the asset draws."""
    eagerness: float = 2.0
    """k: how soon the answer saturates."""
    anticipation: float = 0.7
    """1 judges a price against the coming ones, as in appendix B.3; 0 against the usual one."""
    price_scale_per_mwh: float = 30.0
    """Price differences well below this one hardly move the asset."""
    foresight_hours: float = 9.7
    """The time constant of the weights on coming prices: the paper's γ = 0.902 an hour."""
    state_noise: float = 0.05
    """σ_X, per root hour."""
    meter_noise_kw: float = 0.0
    """σ_Y."""
    alpha: tuple[float, ...] = (0.0, 0.5, 0.0, 0.5)
    """The shape of f, which must fall: see `shapes.monotone_alpha`."""
    beta: tuple[float, ...] = (0.125, 0.25, 0.25, 0.25, 0.125)
    """The weights of g's I-splines, which sum to 1. These make g a straight line."""

    @classmethod
    def generic(cls, max_kw: float) -> "FlexibilityFunction":
        """Where learning starts: a store that full power would fill in two hours."""
        return cls(capacity_kwh=2 * max_kw, max_kw=max_kw, meter_noise_kw=0.1 * max_kw)

    @classmethod
    def from_row(cls, row: Floats) -> "FlexibilityFunction":
        values = row.tolist()
        return cls(
            **dict(zip(SCALARS, values, strict=False)),
            alpha=tuple(values[ALPHA:BETA]),
            beta=tuple(values[BETA:ROW_LENGTH]),
        )

    def to_row(self) -> Floats:
        scalars = [getattr(self, name) for name in SCALARS]
        return np.array([*scalars, *self.alpha, *self.beta], dtype=np.float64)

    def describe(self) -> dict[str, float]:
        """The parameters that set the size and speed of the answer, by name."""
        return {name: getattr(self, name) for name in SCALARS[:STATE_NOISE]}


SCALARS = (
    "capacity_kwh",
    "up_share",
    "down_share",
    "eagerness",
    "anticipation",
    "price_scale_per_mwh",
    "foresight_hours",
    "state_noise",
    "meter_noise_kw",
    "max_kw",
    "min_kw",
)
