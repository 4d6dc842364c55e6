"""What it costs to be out of balance, and to trade after the day-ahead auction."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Fees:
    """On top of the spot price, in either direction."""

    imbalance_per_mwh: float = 10.0
    """A choice, in EUR. Real imbalance prices are too noisy to rank methods over weeks: fleets that
    were shown the spot price lost up to 5 on them in 2024, and in 2025 they lay four times as far
    from spot."""
    intraday_per_mwh: float = 2.0
    """An assumption, in EUR, for the spread and the exchange's fee."""

    def __post_init__(self) -> None:
        for name, fee in ("imbalance", self.imbalance_per_mwh), ("intraday", self.intraday_per_mwh):
            if not 0 <= fee < math.inf:
                raise ValueError(f"the {name} fee must be 0 or more per MWh, not {fee}")
