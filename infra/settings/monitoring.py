"""The [monitoring] section of the settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MonitoringOptions:
    """How late something may be before it needs a person."""

    silent_after_hours: float = 24.0
    """For a meter's newest reading. Raise it for meters that deliver once a day."""
    stalled_after_minutes: float = 15.0
    """For the oldest message that the stream has not worked off."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value <= 100_000:
                raise ValueError(f"{name} must be above 0, and at most 100000")
