from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from benchmarks.papers.promises import UnseenBuilding, call_promises
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import MarketCalendar
from flexcast.models.envelopes.envelope import Envelope, asset_envelope
from flexcast.models.errors import MissingDataError
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.batteries import BatteryDesign
from flexcast.models.simulation.buildings import BuildingDesign
from flexcast.models.simulation.inflexible import LoadDesign, office
from flexcast.models.simulation.vehicles import CarParkDesign
from flexcast.models.weather import Weather
from tests.learned_fleets import DAY, HOURLY, learned

BUILDING = BuildingDesign(700)
BUILDINGS = (
    BUILDING,
    BuildingDesign(500, time_constant_hours=30, coolest_c=20, warmest_c=23, horizon_hours=16),
    BuildingDesign(900, time_constant_hours=60, full_swing_per_mwh=30),
)


def envelope_of(design, reported=True, **how):
    asset = learned(design, **how)
    state = asset.state_of_charge if reported else np.nan * asset.state_of_charge
    return asset_envelope(asset.history, state, asset.outlook)


@pytest.mark.parametrize("reported", [True, False])
def test_cautious_promises_are_kept_when_called_and_bolder_ones_less_often(reported):
    span = range(
        HOURLY.periods_of(date(2024, 1, 1)).start, HOURLY.periods_of(date(2024, 4, 1)).start
    )
    spot = PeriodSeries(span.start, synthetic.spot_per_mwh(HOURLY, span))
    weather = Weather.of_periods(
        HOURLY, span.start, temperature_c=synthetic.period_temperature_c(HOURLY, span)
    )
    backtest = Backtest(HOURLY, spot, DAY, days=5, weather=weather)
    trials = [
        UnseenBuilding(backtest, design, 10 * number) for number, design in enumerate(BUILDINGS)
    ]
    calls = call_promises(trials, reported)
    assert calls.promises[0] > 300
    assert calls.failed_share[0] <= 0.005
    assert calls.failed_share[0] <= calls.failed_share[1] < calls.failed_share[2]
    assert calls.error_minutes[0] > calls.error_minutes[1] > calls.error_minutes[2]


@pytest.mark.parametrize(("reported", "source"), [(True, "reported"), (False, "estimated")])
def test_holds_grow_with_risk_and_shrink_with_the_change(reported, source):
    envelope = envelope_of(BUILDING, reported)
    holds = envelope.hold_minutes
    assert envelope.state_source == source
    assert holds[:, 0].max() > 0
    assert np.all(np.diff(holds, axis=1) >= 0)
    assert np.all(np.diff(holds[:, :, envelope.change_kw > 0]) <= 0)
    assert np.all(np.diff(holds[:, :, envelope.change_kw < 0]) >= 0)


@pytest.mark.parametrize("reported", [True, False])
def test_a_half_full_battery_promises_no_more_than_half_its_energy(reported):
    envelope = envelope_of(BatteryDesign(300, LoadDesign(50, office), storage_hours=2), reported)
    promised_kwh = np.abs(envelope.change_kw) * envelope.hold_minutes / 60
    assert promised_kwh[:, 0].max() <= 300 / 0.95
    assert promised_kwh[:, 2].max() > 150


def test_a_car_park_promises_nothing_while_it_is_empty():
    holds = envelope_of(CarParkDesign(400)).hold_minutes
    assert not holds[8:15].any()
    assert holds[:4].any()


def test_a_load_that_ignores_prices_promises_nothing():
    columns = envelope_of(LoadDesign(500, office)).columns()
    assert not columns["hold_minutes"].any()
    assert np.all((columns["risk"] > 0) & (columns["risk"] <= 1))


def test_fourteen_days_are_enough_and_thirteen_are_refused_with_the_cause():
    assert len(envelope_of(BUILDING, days=14).starts) == 24
    with pytest.raises(MissingDataError, match="14 recent days, and there are 13"):
        envelope_of(BUILDING, days=13)


def test_a_stuck_state_is_not_believed():
    asset = learned(BUILDING)
    stuck = np.full_like(asset.state_of_charge, 0.5)
    assert asset_envelope(asset.history, stuck, asset.outlook).state_source == "estimated"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kept", [slice(None, None, 2), slice(None, None, 24), slice(0, 24 * 15)])
def test_gaps_and_missing_weather_still_give_an_envelope(kept):
    asset = learned(BUILDING)
    kwh, state = np.full((2, len(asset.history.kwh)), np.nan)
    kwh[kept], state[kept] = asset.history.kwh[kept], asset.state_of_charge[kept]
    history = replace(asset.history, kwh=kwh, weather=Weather())
    envelope = asset_envelope(history, state, asset.outlook)
    assert np.isfinite(envelope.change_kw).all()
    assert 0 <= envelope.hold_minutes.min() <= envelope.hold_minutes.max() <= 1440


def test_the_long_autumn_day_has_25_starts_and_survives_storage():
    calendar = MarketCalendar("Europe/Copenhagen", 15, "DK")
    envelope = envelope_of(BUILDING, calendar=calendar, day=date(2024, 10, 27))
    columns, restored = envelope.columns(), Envelope.from_bytes(envelope.to_bytes()).columns()
    assert len(envelope.starts) == 25
    assert columns["hold_minutes"].any()
    assert all(np.array_equal(columns[name], restored[name]) for name in columns)
