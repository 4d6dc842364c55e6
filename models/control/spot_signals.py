"""What each asset is shown before any steering: the spot price, as far as its terms allow."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.contracts import Contract
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.shaping import flat_prices, publishable, within_bounds
from flexcast.models.fleet.day import Fleet


class SpotSignals:
    """For one fleet on one day, at any spot prices."""

    def __init__(self, fleet: Fleet, policy: SignalPolicy) -> None:
        self._fleet, self._flat = fleet, flat_prices(fleet, policy)
        self._flattened = (fleet.paused | fleet.under(Contract.FIXED))[:, None]
        self._on_spot = fleet.under(Contract.SPOT)[:, None]
        self._share = np.where(fleet.steered, min(2 * policy.boldness, 1.0), 1.0)[:, None]

    def at(self, spot_per_mwh: Floats, departure_per_mwh: Floats | float = 0.0) -> Floats:
        """(A, T) for prices (T,). A departure reaches only those whose terms allow one."""
        wanted = self._flat + self._share * (spot_per_mwh - self._flat) + departure_per_mwh
        own = publishable(self._fleet, within_bounds(self._fleet, wanted))
        return np.where(self._on_spot, spot_per_mwh, np.where(self._flattened, self._flat, own))
