"""What a backtest knows of an asset."""

from datetime import datetime
from typing import Protocol

from flexcast.models.arrays import Floats


class SimulatedAsset(Protocol):
    asset_id: str
    max_kw: float

    def step(self, start: datetime, prices: Floats) -> float:
        """The kWh used in the period from `start`, given the published prices from then on.

        It is called once per period, in order.
        """
