"""What a backtest knows of an asset."""

from datetime import datetime
from typing import Protocol

from flexcast.models.arrays import Floats


class SimulatedAsset(Protocol):
    """It may also have a `group`, and keep `other_cost`: all that it has cost so far besides
    electricity, such as gas, wear or discomfort, in the prices' currency.
    """

    asset_id: str
    max_kw: float

    def step(self, start: datetime, prices: Floats) -> float:
        """The kWh used in the period from `start`, given the published prices from then on.

        It is called once per period, in order.
        """
