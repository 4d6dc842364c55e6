"""What an operator decides about serving the grid."""

import math
from dataclasses import dataclass, field

from flexcast.models.response.tariff import GridTariff, checked_band


@dataclass(frozen=True)
class GridOptions:
    """The `[grid]` settings."""

    limits_kw: dict[str, float] = field(default_factory=dict)
    """The most that each named group of assets may draw, as the mean over a period."""
    swing_per_mwh: float = 20.0
    """The most that grid conditions move a signal. They were not bid, so this costs imbalance."""
    tailor: bool = True
    """Whether each asset gets the part of the grid's price that it answers best."""
    nominal_frequency_hz: float = 50.0
    tariffs: dict[str, list[dict[str, float | bool]]] = field(default_factory=dict)
    """For each named group, the bands of its time-of-use tariff, with `TariffBand`'s names."""

    def __post_init__(self) -> None:
        for group in self.tariffs:
            try:
                self.tariff_of(group)
            except ValueError as error:
                raise ValueError(f"in the tariff of {group!r}, {error}") from None
        for group, limit_kw in self.limits_kw.items():
            if not 0 < limit_kw < math.inf:
                raise ValueError(f"limits_kw for {group!r} must be above 0, not {limit_kw}")
        if not 0 <= self.swing_per_mwh < math.inf:
            raise ValueError(f"swing_per_mwh must be 0 or more, not {self.swing_per_mwh}")
        if not 0 < self.nominal_frequency_hz < math.inf:
            raise ValueError(
                f"nominal_frequency_hz must be above 0, not {self.nominal_frequency_hz}"
            )

    def tariff_of(self, group: str | None) -> GridTariff:
        return GridTariff(tuple(map(checked_band, self.tariffs.get(group or "", ()))))
