"""One home's meter: its base load, and whichever devices it has."""

from dataclasses import dataclass, field
from datetime import datetime

from flexcast.models.arrays import Floats
from flexcast.models.simulation.homes.base_load import BaseLoad, BaseLoadDesign
from flexcast.models.simulation.homes.cars import Car, CarDesign
from flexcast.models.simulation.homes.heat_pumps import HeatPump, HeatPumpDesign
from flexcast.models.simulation.homes.home_batteries import HomeBattery, HomeBatteryDesign
from flexcast.models.simulation.homes.water_heaters import WaterHeater, WaterHeaterDesign
from flexcast.models.simulation.price_feed import FeedDesign, PriceFeed
from flexcast.models.simulation.surroundings import Surroundings


@dataclass(frozen=True)
class HomeDesign:
    base: BaseLoadDesign = field(default_factory=BaseLoadDesign)
    feed: FeedDesign = field(default_factory=FeedDesign)
    car: CarDesign | None = None
    heat_pump: HeatPumpDesign | None = None
    water_heater: WaterHeaterDesign | None = None
    battery: HomeBatteryDesign | None = None


class Home:
    """Each device follows the price by itself. The battery serves the base load alone."""

    group: str | None = None

    def __init__(
        self, asset_id: str, design: HomeDesign, surroundings: Surroundings, seed: int
    ) -> None:
        hours = surroundings.period_hours
        self._surroundings = surroundings
        self._base = BaseLoad(design.base, surroundings, seed)
        self._feed = PriceFeed(design.feed, surroundings, seed + 1)
        self._devices: list[Car | HeatPump | WaterHeater] = []
        if design.car:
            self._devices.append(Car(design.car, hours, seed + 2))
        if design.heat_pump:
            self._devices.append(HeatPump(design.heat_pump, hours, seed + 3))
        if design.water_heater:
            self._devices.append(WaterHeater(design.water_heater, hours, seed + 4))
        self._battery = HomeBattery(design.battery, hours) if design.battery else None
        self._parts = [part for part in (*self._devices, self._battery) if part]
        self.asset_id = asset_id
        self.max_kw = self._base.max_kw + sum(part.max_kw for part in self._parts)

    @property
    def other_cost(self) -> float:
        return sum(part.other_cost for part in self._parts)

    def step(self, start: datetime, prices: Floats) -> float:
        moment = self._surroundings.moment(start)
        kwh = self._base.step(moment)
        if not self._parts:
            return kwh
        seen = self._feed.seen(start, moment, prices)
        if self._battery:
            kwh += self._battery.step(moment, seen, kwh)
        for device in self._devices:
            kwh += device.step(moment, seen)
        return kwh
