from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.grid.feeder import FeederLimits
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.buildings import BuildingDesign
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.inflexible import LoadDesign, office
from flexcast.models.simulation.water import TowerDesign
from flexcast.models.weather import Weather
from tests.learned_fleets import DAY, HOURLY, learned_fleet

DESIGNS = (TowerDesign(600), BuildingDesign(700), LoadDesign(500, office), TowerDesign(400))
GROUPS = ("west", "west", "west", None)
DEAR_MORNING = np.tile(np.repeat([80.0, 150.0, 50.0, 80.0], 6), (4, 1))


def fleet_with(limit_kw, group="west"):
    return learned_fleet(*DESIGNS, groups=GROUPS, limits_kw={group: limit_kw})


def west_kw(fleet, signals):
    return (
        FleetResponse(HOURLY, fleet.outlooks, fleet.max_kw, fleet.sent).predict(signals)[:3].sum(0)
    )


def test_the_rebound_after_a_dear_morning_is_kept_under_the_limit():
    fleet = fleet_with(1200)
    kept = FeederLimits(fleet).keep(DEAR_MORNING)
    assert west_kw(fleet, kept).max() < 1200 < west_kw(fleet, DEAR_MORNING)[12:].max()
    assert np.array_equal(kept[2:], DEAR_MORNING[2:])
    assert FeederLimits(fleet).problems() == []


def test_a_limit_that_is_never_near_changes_nothing():
    assert np.array_equal(FeederLimits(fleet_with(5000)).keep(DEAR_MORNING), DEAR_MORNING)


def test_periods_begun_paused_assets_and_price_bounds_are_respected():
    paused = np.array([False, True, False, False])
    fleet = replace(fleet_with(1000), paused=paused, max_price_per_mwh=np.full(4, 150.0))
    kept = FeederLimits(fleet).keep(DEAR_MORNING, first=10)
    assert np.array_equal(kept[:, :10], DEAR_MORNING[:, :10])
    assert (kept != DEAR_MORNING).any(axis=1).tolist() == [True, False, False, False]
    assert kept.max() <= 150
    assert np.array_equal(kept, kept.round(2))


@pytest.mark.parametrize(
    ("limit_kw", "group", "cause"),
    [
        (200, "west", "is below its inflexible load, which is 3"),
        (500, "west", "prices bring the load down only to"),
        (500, "wets", "no asset is in that group"),
    ],
)
def test_a_limit_that_cannot_be_kept_gets_its_cause(limit_kw, group, cause):
    (problem,) = FeederLimits(fleet_with(limit_kw, group)).problems()
    assert cause in problem


def test_other_customers_take_from_the_limit():
    (problem,) = FeederLimits(fleet_with(1200), {"west": np.full(24, 1000.0)}).problems()
    assert "below its inflexible load, which is 13" in problem


def test_a_limit_is_not_assured_while_an_assets_response_is_unknown():
    fleet = fleet_with(1200)
    (problem,) = FeederLimits(replace(fleet, outlooks=(None, *fleet.outlooks[1:]))).problems()
    assert "1 of its assets is not known yet" in problem


def test_the_limit_holds_in_a_backtest_where_spot_overloads_the_feeder():
    def factory(period: timedelta):
        assets = FleetFactory(*DESIGNS)(period)
        for asset, group in zip(assets, GROUPS, strict=True):
            asset.group = group
        return assets

    span = range(
        HOURLY.periods_of(date(2023, 12, 1)).start, HOURLY.periods_of(date(2024, 4, 1)).start
    )
    spot = PeriodSeries(span.start, synthetic.spot_per_mwh(HOURLY, span))
    weather = Weather.of_periods(
        HOURLY, span.start, temperature_c=synthetic.period_temperature_c(HOURLY, span)
    )
    backtest = Backtest(HOURLY, spot, DAY, 10, 21, weather=weather, group_limits_kw={"west": 1200})
    held = {
        name: np.mean(
            run_backtest(replace(backtest, strategy=name), factory).asset_kwh[:3].sum(0) <= 1200
        )
        for name in ("spot", "best")
    }
    assert held["spot"] < 0.95
    assert held["best"] >= 0.99


def test_a_limit_just_above_the_expected_peak_is_not_assured():
    office_alone = learned_fleet(DESIGNS[2], groups=("west",))
    limits_kw = {"west": 1.001 * office_alone.baseline_kwh.max()}
    (problem,) = FeederLimits(replace(office_alone, group_limits_kw=limits_kw)).problems()
    assert "is not assured: whatever the prices" in problem


def test_assets_still_being_learned_are_not_passed_off_as_inflexible():
    fleet = fleet_with(500)
    learning = tuple(replace(o, known=False, flexible=False) for o in fleet.outlooks)
    (problem,) = FeederLimits(replace(fleet, outlooks=learning)).problems()
    assert "3 of its assets is not known yet, so they count as inflexible" in problem
