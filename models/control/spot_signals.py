"""What each asset is shown before any steering: the spot price, as far as its terms allow."""

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.contracts import Contract
from flexcast.models.control.bounds import flat_prices, publishable, within_bounds
from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.spreading import offsets
from flexcast.models.fleet.day import Fleet

FULL_NEWS_BOLDNESS = 0.5
"""From the middle of the dial on, all that is new in a day's prices is passed on."""
FULL_SWING_BOLDNESS = 0.1
"""A choice: below this, even the usual day's shape fades towards the flat price."""


class SpotSignals:
    """For one fleet on one day, at any spot prices."""

    def __init__(self, fleet: Fleet, policy: SignalPolicy, rows: Bools | None = None) -> None:
        """With `rows`, the signals are only those of some assets."""
        self._offsets = offsets(fleet, policy)
        if rows is not None:
            fleet, self._offsets = fleet.only(rows), self._offsets[rows]
        self._fleet, self._boldness, self._flat = fleet, policy.boldness, flat_prices(fleet, policy)
        self._flattened = (fleet.paused | fleet.under(Contract.FIXED))[:, None]
        self._on_spot = fleet.under(Contract.SPOT)[:, None]

    def at(self, spot_per_mwh: Floats, departure_per_mwh: Floats | float = 0.0) -> Floats:
        """(A, T) for prices (T,). A departure reaches only those whose terms allow one."""
        wanted = self._calmed(spot_per_mwh) + departure_per_mwh + self._offsets
        own = publishable(self._fleet, within_bounds(self._fleet, wanted))
        np.copyto(own, self._flat, where=self._flattened)
        np.copyto(own, spot_per_mwh, where=self._on_spot)
        return own

    def _calmed(self, spot_per_mwh: Floats) -> Floats:
        """A timid operator's steered assets get only part of what is new about the day.

        They get least of its level. Stores would act on that the evening before, for which the
        energy is already bought.
        """
        fleet = self._fleet
        if self._boldness >= FULL_NEWS_BOLDNESS or not fleet.steered.any():
            return spot_per_mwh
        prices = np.tile(spot_per_mwh, (len(self._flat), 1))
        slots, flat = fleet.calendar.local(fleet.periods).slot, self._flat[fleet.steered]
        usual = np.array([o.typical_signal_per_mwh[slots] for o in fleet.steered_outlooks])
        usual = np.where(np.isnan(usual), flat, usual)
        share, level = (
            self._boldness / FULL_NEWS_BOLDNESS,
            (spot_per_mwh - usual).mean(axis=1, keepdims=True),
        )
        calm = usual + share * (spot_per_mwh - usual - level) + share**3 * level
        prices[fleet.steered] = flat + min(self._boldness / FULL_SWING_BOLDNESS, 1.0) * (
            calm - flat
        )
        return prices
