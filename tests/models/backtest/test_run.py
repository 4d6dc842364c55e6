from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from flexcast.models.backtest.loop import Loop
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import InvalidInputError, MissingDataError
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.simulation.buildings import BuildingDesign
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.weather import ALWAYS, TEMPERATURE, Samples, Weather
from tests.learned_fleets import HOURLY
from tests.market_fleets import LOAD, SMALL_TOWER, TOWER

START = date(2024, 3, 28)
SPAN = range(HOURLY.periods_of(date(2024, 1, 20)).start, HOURLY.periods_of(date(2024, 4, 9)).stop)
SPOT = PeriodSeries(SPAN.start, synthetic.spot_per_mwh(HOURLY, SPAN))
WEEK = Backtest(HOURLY, SPOT, START, days=7, warmup_days=21)
FLEET = FleetFactory(TOWER, SMALL_TOWER, LOAD)


class Shedder:
    """Uses 100 kWh, or 40 when the price is above 60. It keeps what it was shown."""

    asset_id, max_kw = "shedder", 100

    def __init__(self):
        self.shown = {}

    def step(self, start, prices):
        self.shown[start] = prices.copy()
        used_kwh, prices[:] = 40 if prices[0] > 60 else 100, np.nan
        return used_kwh


@cache
def week(**choices):
    return run_backtest(replace(WEEK, **choices), FLEET)


TRADED = {"intraday": "continuous"}


def test_best_costs_less_than_the_status_quo_and_the_paper():
    assert week().gain > max(0, week(strategy="paper").gain)
    assert week().savings_share > 0.9
    assert not week().account.intraday_kwh.any()


def test_on_spot_contracts_the_signal_is_the_spot_price_and_trades_halve_the_imbalance():
    result = week(contract="spot", **TRADED)
    assert (result.signal_per_mwh == result.account.spot_per_mwh).all()
    assert result.account.imbalance_share < result.status_quo.imbalance_share / 2
    assert result.gain > 0
    assert any("taken to be filled" in note for note in result.notes)


def test_passing_the_spot_price_on_takes_all_the_savings_but_cannot_be_bought_ahead():
    spot = week(strategy="spot")
    assert spot.savings_share == 1
    assert spot.imbalance_share > 2 * week().imbalance_share
    assert (spot.flexible_days, week().flexible_days) == (0, 7)


def test_late_meters_cost_accuracy_but_keep_the_savings():
    late = week(meter_delay_hours=36)
    assert late.savings_share > 0.9
    assert not np.array_equal(late.account.bought_kwh, week().account.bought_kwh)


CHANGED_AT = HOURLY.signal_period(START + ONE_DAY)
"""13:00 on the first scored day."""


def with_later(change=None):
    """The signals and positions in each period, when something is changed from then on."""
    spot, outdoor_c = SPOT.values.copy(), synthetic.period_temperature_c(HOURLY, SPAN)
    if change == "prices":
        spot[HOURLY.periods_of(START + ONE_DAY).start - SPAN.start :] *= -2
    known_at = np.repeat([ALWAYS, CHANGED_AT * 3600], len(SPAN))
    revised_c = np.append(outdoor_c, outdoor_c - 9 * (change == "weather"))
    weather = Weather({TEMPERATURE: Samples(np.tile(SPAN, 2) * 3600, revised_c, known_at)})
    prices, seen = PeriodSeries(SPAN.start, spot), {}
    backtest = replace(WEEK, spot_per_mwh=prices, weather=weather, days=1, warmup_days=14, **TRADED)

    def factory(period):
        assets = FleetFactory(TOWER, BuildingDesign(700))(period)
        step = assets[0].step

        def watched(start, shown):
            seen[HOURLY.period_at(start)] = np.vstack([loop.signals, loop.bought_kwh])
            return step(start, shown) + 300 * (change == "readings" and max(seen) >= CHANGED_AT - 1)

        assets[0].step = watched
        return assets

    loop = Loop(backtest, MeteredAssets(factory, HOURLY))
    for day in backtest.all_days:
        loop.run_day(day)
    return seen


unchanged = cache(with_later)


@pytest.mark.parametrize("change", ["prices", "readings", "weather"])
def test_no_order_or_signal_changes_with_what_comes_after_its_time(change):
    changed = with_later(change)
    same = {p: np.array_equal(changed[p], was, equal_nan=True) for p, was in unchanged().items()}
    assert all(is_same for period, is_same in same.items() if period < CHANGED_AT)
    assert not all(same.values())


def test_a_fleet_that_ignores_prices_is_bid_as_inflexible():
    best, flat = (
        run_backtest(replace(WEEK, strategy=s), FleetFactory(LOAD)) for s in ("best", "flat")
    )
    assert (best.flexible_days, best.savings_share) == (0, None)
    assert best.imbalance_share == pytest.approx(flat.imbalance_share, abs=0.01)


@pytest.mark.parametrize("strategy", ["best", "paper", "spot", "flat", "status-quo"])
def test_assets_step_through_every_period_and_see_tomorrow_from_13_00(strategy):
    fleets = []

    def factory(period):
        assert period == timedelta(hours=1)
        fleets.append(Shedder())
        return fleets[-1:]

    run_backtest(replace(WEEK, days=4, warmup_days=1, strategy=strategy), factory)
    midnight = datetime(2024, 3, 26, 23, tzinfo=UTC)
    for asset in fleets:
        assert list(asset.shown) == [midnight + timedelta(hours=n) for n in range(5 * 24 - 1)]
        assert all(np.isfinite(prices).all() for prices in asset.shown.values())
        # On the eve of the day of 23 hours, at 12:00 and 13:00 local time.
        noon, one = (asset.shown[datetime(2024, 3, 30, h, tzinfo=UTC)] for h in (11, 12))
        assert (len(noon), len(one)) == (12, 11 + 23)


def test_firm_prices_are_never_revised_but_corrected_ones_are():
    def revisions(correction):
        shown = []

        def factory(period):
            (tower,) = FleetFactory(TOWER)(period)
            if not shown:
                step = tower.step
                tower.step = lambda start, prices: shown.append(prices) or step(start, prices)
            return [tower]

        run_backtest(replace(WEEK, days=1, warmup_days=16, correction=correction), factory)
        return sum(any(a[1:] != b[: len(a) - 1]) for a, b in pairwise(shown))

    assert revisions("off") == 0 < revisions("resolve")


def test_costs_and_scores_follow_their_definitions():
    first = HOURLY.periods_of(START).start - 48
    backtest = Backtest(
        HOURLY,
        PeriodSeries(first, np.tile([20.0, 80.0], 36)),
        START,
        days=1,
        warmup_days=2,
        strategy="spot",
        imbalance_per_mwh=PeriodSeries(first + 48, np.array([500.0, np.nan])),
    )
    result = run_backtest(backtest, lambda period: [Shedder()])
    assert result.flat_price_per_mwh == 50
    assert (result.flat_cost, result.account.cost) == pytest.approx((12 * (2 + 8), 12 * (2 + 3.2)))
    assert result.energy_change == pytest.approx(-0.3)
    quarter = replace(result.account, used_kwh=np.tile([100, 85.0], 12))
    assert replace(result, account=quarter).savings_share == pytest.approx(0.25)
    under_bought = replace(result.account, bought_kwh=result.account.used_kwh - 7)
    assert under_bought.imbalance_share == pytest.approx(7 / 70)
    assert under_bought.settled_cost == pytest.approx(result.account.cost + 7 * (500 - 20) / 1000)


def test_a_missing_price_is_named():
    with pytest.raises(MissingDataError, match=r"no spot price for 2024-04-09T22:00Z \(24 are"):
        replace(WEEK, days=14)


def faulty(**attributes):
    asset = Shedder()
    vars(asset).update(attributes)
    return asset


@pytest.mark.parametrize(
    ("assets", "message"),
    [
        ([], "no assets"),
        (None, "did not give assets"),
        ([Shedder(), Shedder()], "2 assets named 'shedder'"),
        ([faulty(max_kw=0)], "max_kw 0"),
        ([faulty(step=lambda *_: float("nan"))], "'shedder' failed at 2024-03-06T23:00Z.*nan"),
        ([faulty(step=lambda *_: 1 / 0)], "ZeroDivisionError"),
    ],
)
def test_a_faulty_fleet_is_named_with_its_cause(assets, message):
    with pytest.raises(InvalidInputError, match=message):
        run_backtest(WEEK, lambda period: assets)


@pytest.mark.parametrize(
    ("factory", "changes", "note"),
    [
        (lambda _: [Shedder()], {}, None),
        (cache(lambda _: [Shedder()]), {}, "same assets again"),
        (lambda _: [faulty(max_kw=25)], {}, "'shedder' reached 100 kW"),
        (lambda _: [faulty(step=lambda _, p: 100 - (p[0] > 60))], {}, "saves little"),
        (
            lambda _: [Shedder()],
            {"weather": Weather.of_periods(HOURLY, 0, temperature_c=np.ones(9))},
            "weather lacks 100%",
        ),
    ],
)
def test_a_run_that_may_mislead_says_so(factory, changes, note):
    backtest = replace(
        WEEK, days=2, warmup_days=0, strategy="flat", flat_price_per_mwh=50, **changes
    )
    notes = run_backtest(backtest, factory).notes
    assert [note in text for text in notes] == ([True] if note else [])


def test_a_strategy_that_ignores_the_spot_contract_says_so():
    backtest = replace(WEEK, days=1, warmup_days=0, strategy="flat", contract="spot")

    notes = run_backtest(backtest, lambda _: [Shedder()]).notes

    assert any("Only `best` follows the contract" in note for note in notes)
