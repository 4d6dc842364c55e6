"""Named fleets. Each is a factory for `flexcast backtest --fleet`.

Some are fixed lists of designs, and others are drawn at random from a seed. The seed that is given
when a factory is called changes only the noise and the drift.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import Protocol, TypeAlias

from flexcast.models.arrays import Floats
from flexcast.models.simulation.asset import SimulatedAsset
from flexcast.models.simulation.batch_plant import BatchDesign, BatchPlant
from flexcast.models.simulation.batteries import Battery, BatteryDesign
from flexcast.models.simulation.buildings import BuildingDesign, HeatPumpBuilding
from flexcast.models.simulation.cold_stores import ColdStore, ColdStoreDesign
from flexcast.models.simulation.heat_networks import HeatNetwork, HeatNetworkDesign
from flexcast.models.simulation.homes.home import Home, HomeDesign
from flexcast.models.simulation.homes.population import draw_homes
from flexcast.models.simulation.inflexible import InflexibleLoad, LoadDesign, factory, homes, office
from flexcast.models.simulation.random_sites import draw_sites, draw_switching_sites
from flexcast.models.simulation.sites import PlantDesign, Site, SiteDesign
from flexcast.models.simulation.surroundings import Surroundings
from flexcast.models.simulation.threshold_plant import ThresholdDesign, ThresholdPlant
from flexcast.models.simulation.time_of_use import TimeOfUse
from flexcast.models.simulation.vehicles import CarPark, CarParkDesign
from flexcast.models.simulation.water import TowerDesign, WaterTower

Design: TypeAlias = PlantDesign | SiteDesign | HomeDesign

GROUPS = ("north", "south")
"""Assets are put on these two feeders in turn. One with a grid tariff is in that tariff's group."""
NAMES: dict[type, str] = {
    TowerDesign: "tower",
    BuildingDesign: "building",
    ColdStoreDesign: "cold-store",
    BatteryDesign: "battery",
    CarParkDesign: "car-park",
    HeatNetworkDesign: "heat-network",
    BatchDesign: "batch",
    ThresholdDesign: "threshold",
    LoadDesign: "load",
    HomeDesign: "home",
}
SEEDS_PER_ASSET = 10
"""An asset counts on from its seed for each of its sources of noise."""


class FleetFactory:
    """A list of designs, which a call turns into fresh assets."""

    def __init__(self, *designs: Design, first_seed: int = 0) -> None:
        self.designs, self._first_seed = designs, first_seed

    @property
    def tariffs(self) -> dict[str, TimeOfUse]:
        """By group: what an operator would know of the grid tariffs that its customers pay."""
        return {tariff.name: tariff for tariff in map(_tariff, self.designs) if tariff}

    def __call__(
        self,
        period: timedelta,
        seed: int = 0,
        temperature: Callable[[datetime], float] | None = None,
        timezone: str = "Europe/Copenhagen",
        water_demand: Sequence[Floats] = (),
        irradiance: Callable[[datetime], float] | None = None,
    ) -> list[SimulatedAsset]:
        """Towers take the `water_demand` series in turn; see `WaterTower` and `Surroundings`."""
        surroundings = Surroundings(period, temperature, timezone, irradiance)
        assets: list[SimulatedAsset] = []
        built: Counter[str] = Counter()
        for place, design in enumerate(self.designs):
            name = NAMES[type(design.plant if isinstance(design, SiteDesign) else design)]
            demand = water_demand[built[name] % len(water_demand)] if len(water_demand) else None
            built[name] += 1
            own_seed = SEEDS_PER_ASSET * ((self._first_seed + seed) * len(self.designs) + place)
            asset = _build(design, f"{name}-{built[name]}", surroundings, own_seed, demand)
            tariff = _tariff(design)
            asset.group = tariff.name if tariff else GROUPS[place % len(GROUPS)]
            assets.append(asset)
        return assets


class _Grouped(SimulatedAsset, Protocol):
    group: str | None


def _build(
    design: Design, asset_id: str, surroundings: Surroundings, seed: int, demand: Floats | None
) -> _Grouped:
    match design:
        case SiteDesign():
            plant = _build(design.plant, asset_id, surroundings, seed, demand)
            return Site(plant, design, surroundings, seed)
        case HomeDesign():
            return Home(asset_id, design, surroundings, seed)
        case TowerDesign():
            return WaterTower(asset_id, design, surroundings, seed, demand)
        case BuildingDesign():
            return HeatPumpBuilding(asset_id, design, surroundings, seed)
        case ColdStoreDesign():
            return ColdStore(asset_id, design, surroundings, seed)
        case BatteryDesign():
            return Battery(asset_id, design, surroundings, seed)
        case CarParkDesign():
            return CarPark(asset_id, design, surroundings, seed)
        case HeatNetworkDesign():
            return HeatNetwork(asset_id, design, surroundings, seed)
        case BatchDesign():
            return BatchPlant(asset_id, design, surroundings, seed)
        case ThresholdDesign():
            return ThresholdPlant(asset_id, design, surroundings, seed)
        case LoadDesign():
            return InflexibleLoad(asset_id, design, surroundings, seed)


def _tariff(design: Design) -> TimeOfUse | None:
    return design.feed.tariff if isinstance(design, SiteDesign | HomeDesign) else None


def random_fleet(seed: int) -> FleetFactory:
    """Business sites of every kind, drawn at random."""
    return FleetFactory(*draw_sites(seed), first_seed=seed)


def switching_fleet(seed: int) -> FleetFactory:
    """Business sites whose plant is either on or off, drawn at random."""
    return FleetFactory(*draw_switching_sites(seed), first_seed=seed)


def home_fleet(seed: int, count: int = 120, share_with_panels: float = 0.0) -> FleetFactory:
    return FleetFactory(*draw_homes(seed, count, share_with_panels), first_seed=seed)


mixed_fleet = FleetFactory(
    TowerDesign(600),
    TowerDesign(400, utilisation=0.5, storage_hours=6, full_swing_per_mwh=15),
    TowerDesign(300, utilisation=0.4, storage_hours=12, horizon_hours=30, full_swing_per_mwh=40),
    BuildingDesign(700),
    BuildingDesign(500, time_constant_hours=30, coolest_c=20, warmest_c=23, horizon_hours=16),
    ColdStoreDesign(450),
    ColdStoreDesign(300, storage_hours=1.8, compares_with="past", trigger_per_mwh=15),
    BatteryDesign(350, LoadDesign(300, office)),
    CarParkDesign(400),
    LoadDesign(550, office),
    LoadDesign(600, factory),
    LoadDesign(550, homes),
)
"""A little of everything."""

city_fleet = FleetFactory(
    BuildingDesign(900, time_constant_hours=60, full_swing_per_mwh=30),
    BuildingDesign(600, time_constant_hours=25, horizon_hours=12, full_swing_per_mwh=20),
    BuildingDesign(500, coolest_c=20.5, warmest_c=23, horizon_hours=32, full_swing_per_mwh=80),
    CarParkDesign(600, arrival_hour=17, stay_hours=14, need_hours=4, full_swing_per_mwh=10),
    CarParkDesign(450, arrival_hour=7, stay_hours=10, need_hours=3, weekend_share=0.2),
    CarParkDesign(400, arrival_hour=20, stay_hours=10, weekend_share=0.9, full_swing_per_mwh=35),
    BatteryDesign(300, LoadDesign(400, homes), storage_hours=3, wear_per_mwh=7),
    BatteryDesign(200, LoadDesign(350, office), storage_hours=1.5, full_swing_per_mwh=5),
    TowerDesign(450, utilisation=0.5, storage_hours=8, horizon_hours=18),
    ColdStoreDesign(300, storage_hours=1.5, window_hours=6, trigger_per_mwh=6),
    LoadDesign(800, homes),
    LoadDesign(700, office),
)
"""Heat pumps, vehicles and batteries."""

industrial_fleet = FleetFactory(
    ColdStoreDesign(800, storage_hours=3.5, window_hours=18, trigger_per_mwh=12),
    ColdStoreDesign(600, storage_hours=2, window_hours=8, trigger_per_mwh=7),
    ColdStoreDesign(500, compares_with="past", window_hours=24, trigger_per_mwh=18),
    ColdStoreDesign(350, storage_hours=4, window_hours=24, trigger_per_mwh=20),
    TowerDesign(900, utilisation=0.55, storage_hours=5, horizon_hours=12, full_swing_per_mwh=10),
    TowerDesign(550, utilisation=0.35, storage_hours=14, horizon_hours=36, full_swing_per_mwh=30),
    BatteryDesign(450, LoadDesign(600, factory), efficiency=0.93, wear_per_mwh=2),
    CarParkDesign(400, arrival_hour=18, stay_hours=11, need_hours=5, weekend_share=0.3),
    BuildingDesign(500, time_constant_hours=20, coolest_c=16, warmest_c=21),
    LoadDesign(900, factory),
    LoadDesign(450, factory, noise=0.1),
    LoadDesign(500, office),
)
"""Rule thermostats, large pumps and shift work."""

tower_fleet = FleetFactory(
    TowerDesign(900),
    TowerDesign(700, utilisation=0.5, storage_hours=6, full_swing_per_mwh=15),
    TowerDesign(600, utilisation=0.4, storage_hours=12, horizon_hours=30, full_swing_per_mwh=40),
    TowerDesign(500, utilisation=0.55, storage_hours=8, horizon_hours=18, full_swing_per_mwh=20),
    TowerDesign(400, utilisation=0.35, storage_hours=10, full_swing_per_mwh=30),
)

heat_network_fleet = FleetFactory(
    HeatNetworkDesign(6000),
    HeatNetworkDesign(3000, capacity_hours=1.0, flexible_share=0.6),
    HeatNetworkDesign(2000, capacity_hours=3.0, price_sensitivity=3.0, edge_sharpness=10.0),
)
"""District heating: Zagreb's parameters, and two networks with more water for their power."""

inflexible_fleet = FleetFactory(
    *(LoadDesign(max_kw, shape) for shape in (office, factory, homes) for max_kw in (900, 650, 400))
)

FLEETS = {
    "mixed": mixed_fleet,
    "city": city_fleet,
    "industrial": industrial_fleet,
    "towers": tower_fleet,
    "heat-networks": heat_network_fleet,
    "inflexible": inflexible_fleet,
}
DRAWN_FLEETS: dict[str, Callable[[int], FleetFactory]] = {
    "random": random_fleet,
    "switching": switching_fleet,
    "homes": home_fleet,
    "solar-homes": partial(home_fleet, share_with_panels=0.4),
}
FLEET_NAMES = ", ".join([*FLEETS, *(f"{name}[-SEED]" for name in DRAWN_FLEETS)])


def named_fleet(name: str) -> FleetFactory | None:
    """A fixed fleet, or a drawn one such as `random-7`, whose seed is 0 if it is left out."""
    drawn = re.fullmatch(r"([a-z-]+?)(?:-([0-9]{1,9}))?", name)
    if drawn and drawn[1] in DRAWN_FLEETS:
        return DRAWN_FLEETS[drawn[1]](int(drawn[2] or 0))
    return FLEETS.get(name)
