"""What the day-ahead auction accepts."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

from flexcast.models.market_clock import CONTINUOUS_LEAD

PRICE_DECIMALS = 2
"""The auctions' step of price is a cent per MWh."""
MOST_BLOCKS = 200
LONGEST_LEAD_MINUTES = 240
"""Both are choices, well beyond what any exchange is known to have."""

# Europe's harmonised limits in EUR/MWh, each from its first delivery day.
_FLOORS = ((date.min, -500.0), (date(2026, 5, 29), -600.0))
_CAPS = ((date.min, 4000.0),)


@dataclass(frozen=True)
class MarketRules:
    """The `[market]` settings."""

    lot_mw: float = 0.1
    """The step of every volume. Make it smaller when trading through a larger party."""
    max_blocks: int = 24
    """The most blocks in an exclusive group. With 0, only a curve is bid."""
    price_floor_per_mwh: float | None = None
    """Unset, the coupled auction's floor on the delivery day, at `currency_per_euro`."""
    price_cap_per_mwh: float | None = None
    """Unset, the coupled auction's cap on the delivery day, at `currency_per_euro`."""
    currency_per_euro: float | None = None
    """Unset, a rough rate for the project's currency."""
    timezone: str | None = None
    """The clock of the gates. Unset, the zone's; for a zone that is not known, the site's."""
    day_timezone: str | None = None
    """Whose midnight begins a delivery day. Unset, the site's. It is fixed once data is stored."""
    gate_time: str | None = None
    """HH:MM at which the day-ahead auction closes. Unset, the zone's."""
    forecast_time: str | None = None
    """HH:MM at which forecasts are issued. Unset, the zone's."""
    continuous_lead_minutes: int = CONTINUOUS_LEAD // timedelta(minutes=1)
    """How long before a period continuous trading closes for it."""

    def __post_init__(self) -> None:
        if not 1e-6 <= self.lot_mw <= 1000:
            raise ValueError(f"lot_mw must be from 0.000001 to 1000, not {self.lot_mw}")
        if not 0 <= self.max_blocks <= MOST_BLOCKS:
            raise ValueError(f"max_blocks must be from 0 to {MOST_BLOCKS}, not {self.max_blocks}")
        if not 0 <= self.continuous_lead_minutes <= LONGEST_LEAD_MINUTES:
            raise ValueError(
                f"continuous_lead_minutes must be from 0 to {LONGEST_LEAD_MINUTES},"
                f" not {self.continuous_lead_minutes}"
            )
        if self.currency_per_euro is not None and not 0 < self.currency_per_euro < math.inf:
            raise ValueError(f"currency_per_euro must be above 0, not {self.currency_per_euro}")
        for since, _ in _FLOORS + _CAPS:
            floor, cap = self.price_limits(since)
            if not -math.inf < floor < cap < math.inf:
                raise ValueError(
                    f"price_floor_per_mwh ({floor}) must be below price_cap_per_mwh ({cap}),"
                    " and both must be finite"
                )

    def price_limits(self, day: date) -> tuple[float, float]:
        """The lowest and highest price per MWh that an order for this delivery day may name."""
        rate = self.currency_per_euro or 1.0
        return (
            _in_force(self.price_floor_per_mwh, _FLOORS, day, rate),
            _in_force(self.price_cap_per_mwh, _CAPS, day, rate),
        )


def _in_force(
    setting: float | None, dated: tuple[tuple[date, float], ...], day: date, rate: float
) -> float:
    if setting is not None:
        return round(float(setting), PRICE_DECIMALS)
    in_euros = next(limit for since, limit in reversed(dated) if since <= day)
    return round(rate * in_euros, PRICE_DECIMALS)
