"""Business sites drawn at random, so that a method can be judged on fleets that nobody has seen."""

from collections.abc import Callable

import numpy as np

from flexcast.models.simulation.batch_plant import BatchDesign
from flexcast.models.simulation.batteries import BatteryDesign
from flexcast.models.simulation.buildings import BuildingDesign
from flexcast.models.simulation.cold_stores import ColdStoreDesign
from flexcast.models.simulation.draws import Draws
from flexcast.models.simulation.inflexible import LoadDesign, factory, homes, office
from flexcast.models.simulation.price_feed import FeedDesign
from flexcast.models.simulation.sites import PlantDesign, SiteDesign
from flexcast.models.simulation.threshold_plant import ThresholdDesign, round_the_clock, space_heat
from flexcast.models.simulation.time_of_use import BUSINESS
from flexcast.models.simulation.vehicles import CarParkDesign
from flexcast.models.simulation.water import TowerDesign


def draw_sites(seed: int) -> list[SiteDesign | LoadDesign]:
    """8 to 16 sites with plant, and 1 to 3 plain loads. Each fleet has its own mix and noise."""
    draw = Draws(seed, 0)
    kinds = (_tower, _building, _cold_store, _battery, _car_park, _batch, _threshold)
    mix, noise = draw.random.dirichlet(np.full(len(kinds), 1.5)), draw.scale(0.04, 0.12)
    chosen = draw.random.choice(len(kinds), draw.whole(8, 16), p=mix)
    sites = [_site(draw, kinds[kind], noise) for kind in chosen]
    return [*sites, *(_load(draw, draw.scale(300, 1200), noise) for _ in range(draw.whole(1, 3)))]


def draw_switching_sites(seed: int) -> list[SiteDesign]:
    """Nine sites that pick the cheapest hours, four with a fixed limit, and two cold stores."""
    draw = Draws(seed, 1)
    return [_site(draw, kind, 0.08) for kind in [_batch] * 9 + [_threshold] * 4 + [_cold_store] * 2]


def _site(
    draw: Draws, kind: Callable[[Draws, float, float], PlantDesign], noise: float
) -> SiteDesign:
    max_kw = draw.scale(150, 1200)
    plant = kind(draw, max_kw, noise * draw.scale(0.7, 1.4))
    # A fixed limit is stated net of the tariff, so that it is what stopping costs.
    pays_tariff = draw.chance(0.3) and not isinstance(plant, ThresholdDesign)
    feed = FeedDesign(
        BUSINESS if pays_tariff else None,
        draw.one_of(0, 14, 16, 22) if draw.chance(0.3) else None,
        switched_off_per_year=draw.between(0, 1),
    )
    load = _load(draw, max_kw * draw.scale(0.05, 0.7), noise)
    return SiteDesign(plant, load, feed, outages_per_year=draw.between(0, 4))


def _load(draw: Draws, max_kw: float, noise: float) -> LoadDesign:
    return LoadDesign(max_kw, draw.one_of(office, factory, homes), noise * draw.scale(0.7, 1.4))


def _tower(draw: Draws, max_kw: float, noise: float) -> TowerDesign:
    losses = draw.between(0.1, 0.4) if draw.chance(0.5) else 0.0
    return TowerDesign(
        max_kw,
        utilisation=draw.between(0.3, 0.6),
        storage_hours=draw.scale(4, 16),
        horizon_hours=draw.whole(12, 36),
        full_swing_per_mwh=0.5 if losses else draw.scale(1, 50),
        noise=noise,
        rising_losses=losses,
    )


def _building(draw: Draws, max_kw: float, noise: float) -> BuildingDesign:
    coolest_c = draw.between(18, 21)
    return BuildingDesign(
        max_kw,
        time_constant_hours=draw.scale(20, 70),
        coolest_c=coolest_c,
        warmest_c=coolest_c + draw.between(2, 5),
        horizon_hours=draw.whole(12, 36),
        full_swing_per_mwh=draw.scale(3, 80),
        noise=noise,
    )


def _cold_store(draw: Draws, max_kw: float, noise: float) -> ColdStoreDesign:
    return ColdStoreDesign(
        max_kw,
        storage_hours=draw.scale(1.2, 4),
        compares_with="coming" if draw.chance(0.7) else "past",
        window_hours=draw.whole(6, 24),
        trigger_per_mwh=draw.scale(4, 25),
        noise=noise,
    )


def _battery(draw: Draws, max_kw: float, noise: float) -> BatteryDesign:
    return BatteryDesign(
        max_kw / 2,
        _load(draw, max_kw / 2, noise),
        storage_hours=draw.scale(1, 4),
        efficiency=draw.between(0.92, 0.97),
        wear_per_mwh=draw.scale(2, 12),
        full_swing_per_mwh=draw.scale(1, 25),
    )


def _car_park(draw: Draws, max_kw: float, noise: float) -> CarParkDesign:
    stay_hours = draw.whole(9, 15)
    return CarParkDesign(
        max_kw,
        arrival_hour=draw.one_of(6, 7, 16, 17, 18, 20),
        stay_hours=stay_hours,
        need_hours=stay_hours * draw.between(0.2, 0.4),
        weekend_share=draw.between(0.1, 1),
        full_swing_per_mwh=draw.scale(1, 40),
        noise=1.5 * noise,
    )


def _batch(draw: Draws, max_kw: float, noise: float) -> BatchDesign:
    opens_hour, window_hours = draw.one_of((0, 24), (0, 24), (6, 24), (16, 14), (18, 13), (6, 16))
    run_hours = window_hours * draw.between(0.2, 0.55)
    return BatchDesign(
        max_kw,
        run_hours,
        opens_hour,
        window_hours,
        least_run_hours=draw.one_of(0, 0, 1, 2, 3, round(run_hours)),
        works_weekends=draw.chance(0.6),
        noise=1.5 * noise,
    )


def _threshold(draw: Draws, max_kw: float, noise: float) -> ThresholdDesign:
    is_boiler = draw.chance(0.6)
    return ThresholdDesign(
        0.7 * max_kw,
        limit_per_mwh=draw.between(30, 70) if is_boiler else draw.between(85, 160),
        demand=space_heat if is_boiler else round_the_clock,
        least_run_hours=draw.one_of(0, 0, 2, 4),
        noise=noise,
    )
