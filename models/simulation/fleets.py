"""Named fleets. Each is a factory for `flexcast backtest --fleet`.

The mixed fleets differ in their kinds of asset and in how their controllers are tuned, so that a
method can be tuned on one and judged on the others. A seed changes only the noise and the drift.
"""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import TypeAlias

from flexcast.models.arrays import Floats
from flexcast.models.simulation.asset import SimulatedAsset
from flexcast.models.simulation.batteries import Battery, BatteryDesign
from flexcast.models.simulation.buildings import BuildingDesign, HeatPumpBuilding
from flexcast.models.simulation.cold_stores import ColdStore, ColdStoreDesign
from flexcast.models.simulation.heat_networks import HeatNetwork, HeatNetworkDesign
from flexcast.models.simulation.inflexible import InflexibleLoad, LoadDesign, factory, homes, office
from flexcast.models.simulation.surroundings import Surroundings
from flexcast.models.simulation.vehicles import CarPark, CarParkDesign
from flexcast.models.simulation.water import TowerDesign, WaterTower

Design: TypeAlias = (
    TowerDesign
    | BuildingDesign
    | ColdStoreDesign
    | BatteryDesign
    | CarParkDesign
    | HeatNetworkDesign
    | LoadDesign
)

GROUPS = ("north", "south")
"""Assets are put on these two feeders in turn."""


class FleetFactory:
    """A list of designs, which a call turns into fresh assets."""

    def __init__(self, *designs: Design) -> None:
        self.designs = designs

    def __call__(
        self,
        period: timedelta,
        seed: int = 0,
        temperature: Callable[[datetime], float] | None = None,
        timezone: str = "Europe/Copenhagen",
        water_demand: Sequence[Floats] = (),
    ) -> list[SimulatedAsset]:
        """Towers take the `water_demand` series in turn; see `WaterTower` and `Surroundings`."""
        surroundings = Surroundings(period, temperature, timezone)
        assets: list[SimulatedAsset] = []
        for place, design in enumerate(self.designs):
            number = sum(type(other) is type(design) for other in self.designs[:place])
            demand = water_demand[number % len(water_demand)] if len(water_demand) else None
            own_seed = 10 * (seed * len(self.designs) + place)
            asset = _build(design, number + 1, surroundings, own_seed, demand)
            asset.group = GROUPS[place % len(GROUPS)]
            assets.append(asset)
        return assets


def _build(
    design: Design, number: int, surroundings: Surroundings, seed: int, demand: Floats | None
) -> WaterTower | HeatPumpBuilding | ColdStore | Battery | CarPark | HeatNetwork | InflexibleLoad:
    match design:
        case TowerDesign():
            return WaterTower(f"tower-{number}", design, surroundings, seed, demand)
        case BuildingDesign():
            return HeatPumpBuilding(f"building-{number}", design, surroundings, seed)
        case ColdStoreDesign():
            return ColdStore(f"cold-store-{number}", design, surroundings, seed)
        case BatteryDesign():
            return Battery(f"battery-{number}", design, surroundings, seed)
        case CarParkDesign():
            return CarPark(f"car-park-{number}", design, surroundings, seed)
        case HeatNetworkDesign():
            return HeatNetwork(f"heat-network-{number}", design, surroundings, seed)
        case LoadDesign():
            return InflexibleLoad(f"load-{number}", design, surroundings, seed)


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
