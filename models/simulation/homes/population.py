"""A retailer's homes, drawn at random. About three in four have something that follows prices."""

from flexcast.models.simulation.draws import Draws
from flexcast.models.simulation.homes.base_load import BaseLoadDesign
from flexcast.models.simulation.homes.cars import CarDesign
from flexcast.models.simulation.homes.heat_pumps import HeatPumpDesign
from flexcast.models.simulation.homes.home import HomeDesign
from flexcast.models.simulation.homes.home_batteries import HomeBatteryDesign
from flexcast.models.simulation.homes.water_heaters import WaterHeaterDesign
from flexcast.models.simulation.price_feed import FeedDesign
from flexcast.models.simulation.time_of_use import DAY_AND_NIGHT, EVENING_PEAK

AUTOMATED_SHARE = 0.75


def draw_homes(seed: int, count: int, share_with_panels: float) -> list[HomeDesign]:
    """With one seed, a larger fleet begins with the homes of a smaller one."""
    return [_home(Draws(seed, 2, number), share_with_panels) for number in range(count)]


def _home(draw: Draws, share_with_panels: float) -> HomeDesign:
    automated, has_panels = draw.chance(AUTOMATED_SHARE), draw.chance(share_with_panels)
    base = BaseLoadDesign(
        draw.scale(0.22, 0.8), draw.between(-1.5, 1.5), draw.between(3, 9) * has_panels
    )
    feed = FeedDesign(
        EVENING_PEAK if draw.chance(0.7) else DAY_AND_NIGHT,
        draw.one_of(0, 14, 15, 18, 23) if draw.chance(0.4) else None,
        switched_off_per_year=0.4,
    )
    car, heat_pump = _car(draw, automated), _heat_pump(draw, automated)
    heater, battery = _water_heater(draw, automated), _battery(draw)
    first = draw.one_of(car, car, car, heat_pump, heat_pump, heater) if automated else None
    return HomeDesign(
        base,
        feed,
        car if draw.chance(0.2) or first is car else None,
        heat_pump if draw.chance(0.2) or first is heat_pump else None,
        heater if draw.chance(0.12) or first is heater else None,
        battery if draw.chance(0.3 if has_panels else 0.05) and automated else None,
    )


def _car(draw: Draws, automated: bool) -> CarDesign:
    has_limit = draw.chance(0.25)
    return CarDesign(
        charger_kw=draw.one_of(3.7, 7.4, 11.0, 11.0),
        mode=("limit" if has_limit else "cheapest") if automated else "at once",
        ready_hour=draw.one_of(5, 6, 6, 7, 7, 8),
        limit_per_mwh=draw.between(30, 100),
        daily_kwh=draw.scale(4, 14),
        plug_in_chance=draw.between(0.25, 0.9),
        arrival_hour=draw.between(15.5, 20),
    )


def _heat_pump(draw: Draws, automated: bool) -> HeatPumpDesign:
    pick = draw.whole(0, 2)
    return HeatPumpDesign(
        loss_kw_per_c=draw.scale(0.12, 0.3),
        time_constant_hours=draw.scale(30, 90),
        rule=("rank" if pick == 0 else "levels" if pick == 1 else "block") if automated else "none",
        swing_c=draw.between(0.7, 2),
        blocked_hours=draw.whole(2, 6),
    )


def _water_heater(draw: Draws, automated: bool) -> WaterHeaterDesign:
    daily_kwh, hours = draw.scale(4, 10), draw.whole(3, 7)
    return WaterHeaterDesign(
        draw.one_of(2.0, 3.0),
        daily_kwh * draw.between(1.3, 2),
        daily_kwh,
        hours if automated else 24,
    )


def _battery(draw: Draws) -> HomeBatteryDesign:
    capacity_kwh = draw.between(5, 15)
    return HomeBatteryDesign(
        power_kw=capacity_kwh * draw.between(0.3, 0.5),
        capacity_kwh=capacity_kwh,
        efficiency=draw.between(0.92, 0.97),
        wear_per_mwh=draw.scale(4, 20),
        export_loss_per_mwh=draw.between(30, 130),
    )
