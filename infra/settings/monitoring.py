"""The [monitoring] section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MonitoringOptions:
    """How late or how large something may be before it needs a person."""

    silent_after_hours: float = 24.0
    """For a meter's newest reading. Raise it for meters that deliver once a day."""
    stalled_after_minutes: float = 15.0
    """For the oldest message that the stream has not worked off."""
    open_position_share: float = 0.1
    """Of a day's expected use, for what is left to buy, and for what is left to sell. A choice:
    more than the day-ahead auction leaves open for a large fleet on an ordinary day."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value <= 100_000:
                raise ValueError(f"{name} must be above 0, and at most 100000")
