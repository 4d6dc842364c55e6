"""How the published prices reach a controller: with a tariff on top, seldom, or not at all."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation.surroundings import Moment, Profile, Spells, Surroundings
from flexcast.models.simulation.time_of_use import TimeOfUse

STAND_IN_PER_MWH = 80.0
"""Plant whose controller is off runs as it would under this constant price."""
MEAN_DAYS_OFF = 20.0


@dataclass(frozen=True)
class FeedDesign:
    tariff: TimeOfUse | None = None
    fetch_hour: float | None = None
    """If set, prices are read once a day at this local hour, and no later revision is heard."""
    switched_off_per_year: float = 0.0


class PriceFeed:
    def __init__(self, design: FeedDesign, surroundings: Surroundings, seed: int) -> None:
        self._fetch_hour = design.fetch_hour
        self._tariff = Profile(surroundings, design.tariff.per_mwh) if design.tariff else None
        self._off = Spells(
            seed, surroundings.period_hours, design.switched_off_per_year, MEAN_DAYS_OFF
        )
        self._fetched: Floats = np.empty(0)
        self._fetched_day = 0

    def seen(self, start: datetime, moment: Moment, published: Floats) -> Floats:
        """The prices that the controller acts on, from this period on. Call it each period."""
        self._fetched = self._fetched[1:]
        if self._off.cover(moment.period):
            return np.full(len(published), STAND_IN_PER_MWH)
        if self._fetch_hour is None:
            return self._with_tariff(start, published)
        day = moment.local_day - (moment.clock_hours < self._fetch_hour)
        if day != self._fetched_day or not len(self._fetched):
            self._fetched, self._fetched_day = self._with_tariff(start, published).copy(), day
        return self._fetched

    def _with_tariff(self, start: datetime, published: Floats) -> Floats:
        if self._tariff is None:
            return published
        tariff_per_mwh = self._tariff.ahead(start, len(published))
        return published[: len(tariff_per_mwh)] + tariff_per_mwh
