from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest

from flexcast.models.backtest.references import status_quo_purchase
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest
from flexcast.models.errors import InvalidInputError
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.weather import TEMPERATURE, Samples, Weather
from tests.learned_fleets import HOURLY

START = date(2024, 3, 28)
SPAN = range(HOURLY.periods_of(date(2024, 2, 1)).start, HOURLY.periods_of(date(2024, 4, 9)).stop)
SPOT = PeriodSeries(SPAN.start, synthetic.spot_per_mwh(HOURLY, SPAN))
OUTDOOR_C = np.random.default_rng(0).normal(5, 4, len(SPAN) // 24 + 1).repeat(24)[: len(SPAN)]
WEATHER = Weather.of_periods(HOURLY, SPAN.start, temperature_c=OUTDOOR_C)
WEEK = Backtest(HOURLY, SPOT, START, days=7, warmup_days=42, strategy="status-quo", weather=WEATHER)
LOCAL = HOURLY.local(WEEK.periods)
OFFICE_KWH = 100.0 + 50 * ((LOCAL.slot >= 8) & (LOCAL.slot < 17))
HEATED_KWH = OFFICE_KWH + 4 * (15 - WEEK.temperature_c.over(WEEK.periods))


def purchase(used_kwh=HEATED_KWH, **changes):
    return status_quo_purchase(replace(WEEK, **changes), used_kwh, max_kw=1000)


def test_it_follows_the_wall_clock_across_a_change():
    assert purchase(OFFICE_KWH) == pytest.approx(OFFICE_KWH[-len(WEEK.scored) :], abs=0.1)


def test_it_learns_from_the_weather():
    used_kwh = HEATED_KWH[-len(WEEK.scored) :]
    knowing, blind = (np.abs(purchase(weather=w) - used_kwh).mean() for w in (WEATHER, Weather()))
    assert knowing < 0.6 * blind


@pytest.mark.parametrize("delay_hours", [0, 36])
def test_nothing_that_became_known_after_the_gate_changes_a_purchase(delay_hours):
    day = START + timedelta(days=3)
    gate, periods = HOURLY.issue_period(day), HOURLY.periods_of(day)
    used_kwh, spot = HEATED_KWH.copy(), SPOT.values.copy()
    used_kwh[gate - delay_hours - WEEK.periods.start :] *= 3
    spot[periods.start - SPAN.start :] *= -1
    time = np.tile(np.array(SPAN) * 3600, 2)
    known_at = np.repeat([0, gate * 3600 + 1], len(SPAN))
    revised = Weather({TEMPERATURE: Samples(time, np.r_[OUTDOOR_C, -OUTDOOR_C], known_at)})
    changed = {"spot_per_mwh": PeriodSeries(SPAN.start, spot), "weather": revised}
    before = purchase(meter_delay_hours=delay_hours)
    after = purchase(used_kwh, meter_delay_hours=delay_hours, **changed)
    end = periods.stop - WEEK.scored.start
    assert np.array_equal(before[:end], after[:end])
    assert not np.array_equal(before[end:], after[end:])


class Boiler:
    """It makes 100 kWh of heat an hour, from electricity below 60 and otherwise from gas."""

    asset_id, max_kw = "boiler", 100

    def __init__(self, gas_per_kwh=0.06):
        self.other_cost, self.gas_per_kwh = 1000.0, gas_per_kwh

    def step(self, start, prices):
        if prices[0] < 60:
            return 100
        self.other_cost += 100 * self.gas_per_kwh
        return 0


def test_other_costs_are_those_of_the_scored_days_alone():
    result = run_backtest(replace(WEEK, imbalance_fee_per_mwh=0), lambda _: [Boiler()])
    heat_per_mwh = np.minimum(SPOT.over(WEEK.scored), 60)
    assert result.account.total_cost == pytest.approx(0.1 * heat_per_mwh.sum())
    assert result.gain == 0


@pytest.mark.parametrize(("gas_per_kwh", "counts"), [(0.06, True), (0, False)])
def test_a_run_that_sheds_for_free_does_not_count(gas_per_kwh, counts):
    backtest = replace(WEEK, strategy="flat", flat_price_per_mwh=100, warmup_days=0, days=3)
    result = run_backtest(backtest, lambda _: [Boiler(gas_per_kwh)])
    assert result.counts is counts
    assert any("does not count" in note for note in result.notes) is not counts


def test_an_other_cost_that_is_no_number_is_named():
    with pytest.raises(InvalidInputError, match=r"other_cost of asset 'boiler'.*nan"):
        run_backtest(WEEK, lambda _: [Boiler(np.nan)])
