"""What is known of the grid at a place, as the fleet's day and the grid's prices both need it."""

from dataclasses import dataclass

from flexcast.models.arrays import Floats, Ints


@dataclass(frozen=True)
class Condition:
    """Samples of one quantity at one place, at rising times in seconds since 1970."""

    group: str
    quantity: str
    time: Ints
    value: Floats
