"""A business site: plant that is sometimes out, behind one meter with load that ignores prices."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.simulation.asset import SimulatedAsset
from flexcast.models.simulation.batch_plant import BatchDesign
from flexcast.models.simulation.batteries import BatteryDesign
from flexcast.models.simulation.buildings import BuildingDesign
from flexcast.models.simulation.cold_stores import ColdStoreDesign
from flexcast.models.simulation.heat_networks import HeatNetworkDesign
from flexcast.models.simulation.inflexible import InflexibleLoad, LoadDesign
from flexcast.models.simulation.price_feed import STAND_IN_PER_MWH, FeedDesign, PriceFeed
from flexcast.models.simulation.surroundings import Spells, Surroundings
from flexcast.models.simulation.threshold_plant import ThresholdDesign
from flexcast.models.simulation.vehicles import CarParkDesign
from flexcast.models.simulation.water import TowerDesign

PlantDesign: TypeAlias = (
    TowerDesign
    | BuildingDesign
    | ColdStoreDesign
    | BatteryDesign
    | CarParkDesign
    | HeatNetworkDesign
    | BatchDesign
    | ThresholdDesign
    | LoadDesign
)

MEAN_OUTAGE_DAYS = 3.0


@dataclass(frozen=True)
class SiteDesign:
    plant: PlantDesign
    load: LoadDesign
    feed: FeedDesign = field(default_factory=FeedDesign)
    outages_per_year: float = 0.0


class Site:
    """In an outage, a standby on another meter does the plant's work, whatever the price."""

    group: str | None = None

    def __init__(
        self, plant: SimulatedAsset, design: SiteDesign, surroundings: Surroundings, seed: int
    ) -> None:
        self.asset_id, self.max_kw = plant.asset_id, plant.max_kw + design.load.max_kw
        self._plant, self._surroundings = plant, surroundings
        self._load = InflexibleLoad(plant.asset_id, design.load, surroundings, seed + 5)
        self._feed = PriceFeed(design.feed, surroundings, seed + 6)
        self._outages = Spells(
            seed + 7, surroundings.period_hours, design.outages_per_year, MEAN_OUTAGE_DAYS
        )

    @property
    def other_cost(self) -> float:
        return getattr(self._plant, "other_cost", 0.0)

    def step(self, start: datetime, prices: Floats) -> float:
        moment = self._surroundings.moment(start)
        seen, load_kwh = self._feed.seen(start, moment, prices), self._load.step(start, prices)
        if self._outages.cover(moment.period):
            self._plant.step(start, np.full(len(prices), STAND_IN_PER_MWH))
            return load_kwh
        return load_kwh + self._plant.step(start, seen)
