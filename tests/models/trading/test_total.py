from datetime import date, timedelta

import numpy as np
import pytest

from flexcast.models.backtest.remembered_totals import RememberedTotals
from flexcast.models.calendar import MarketCalendar
from flexcast.models.learning.model import new_model
from flexcast.models.totals.memory import TotalMemory
from flexcast.models.totals.sums import Members
from flexcast.models.trading.issue import issue_forecast
from flexcast.models.trading.total import forecast_total
from tests.learning_assets import HOURLY, day_number, history_of, span

DAYS = 70
PERIODS = span(DAYS)
EVENING = np.isin(HOURLY.local(PERIODS).slot, range(17, 23))


def homes_kw(count=8, seed=0):
    """Each has spikes of its own, and all share each day's level."""
    random = np.random.default_rng(seed)
    shared = np.repeat(random.normal(1, 0.05, DAYS + 1), 24)[: len(PERIODS)]
    return shared * (3 + 2 * EVENING + random.gamma(1, 1, (count, len(PERIODS))))


def issue_days(kw, days, periods=PERIODS, calendar=HOURLY, late_hours=0):
    histories = [history_of(periods, row, calendar=calendar) for row in kw]
    models, by_day = [new_model(h.max_kw, h.first) for h in histories], {}
    for day in days:
        now = calendar.issue_period(day) - late_hours
        by_day[day] = [
            issue_forecast(model, history.as_of(now), day)
            for model, history in zip(models, histories, strict=True)
        ]
        models = [each.model for each in by_day[day]]
    return by_day


def run(by_day, calendar=HOURLY):
    count = len(next(iter(by_day.values())))
    totals = RememberedTotals(calendar, [f"home-{n}" for n in range(count)])
    outlooks = {day: totals.reconciled(day, issued) for day, issued in by_day.items()}
    return totals.by_day, outlooks


def series(totals, name, first):
    return np.hstack([getattr(totals[day_number(n)], name) for n in range(first, DAYS)])


def used_kwh(kw, first):
    return np.nansum(kw, axis=0)[HOURLY.periods_of(day_number(first)).start - PERIODS.start :]


@pytest.fixture(scope="module")
def issued():
    return issue_days(homes_kw(), map(day_number, range(1, DAYS)))


def test_the_assets_means_add_up_to_the_total(issued):
    totals, outlooks = run(issued)

    for day, total in totals.items():
        summed_kwh = sum(outlook.mean_kwh for outlook in outlooks[day])
        np.testing.assert_allclose(summed_kwh, total.mean_kwh, rtol=1e-6)
    assert np.abs(series(totals, "pull", 20)).mean() > 0.001


def test_four_in_five_totals_lie_in_a_band_far_narrower_than_the_summed_ones(issued):
    totals, outlooks = run(issued)
    low, high = (series(totals, name, 20) for name in ("p10_kwh", "p90_kwh"))
    kwh, last = used_kwh(homes_kw(), 20), day_number(DAYS - 1)

    assert [np.mean(kwh < low), np.mean(kwh > high)] == pytest.approx([0.1, 0.1], abs=0.03)
    summed_kwh = sum(outlook.p90_kwh - outlook.p10_kwh for outlook in outlooks[last])
    assert (totals[last].p90_kwh - totals[last].p10_kwh).sum() < 0.7 * summed_kwh.sum()


@pytest.mark.parametrize("late_hours", [0, 40])
def test_the_total_makes_up_for_the_lag_of_a_growing_fleets_own_means(late_hours):
    kw = homes_kw(4) * np.exp(np.linspace(0, 1.2, len(PERIODS)))
    by_day = issue_days(kw, map(day_number, range(4, DAYS)), late_hours=late_hours)
    own_kwh = sum(e.outlook.mean_kwh.sum() for n in range(40, DAYS) for e in by_day[day_number(n)])

    bought_kwh = series(run(by_day)[0], "mean_kwh", 40).sum()

    assert own_kwh < 0.975 * used_kwh(kw, 40).sum()
    assert bought_kwh == pytest.approx(used_kwh(kw, 40).sum(), rel=0.02)


def test_assets_that_join_or_leave_are_no_surprise_to_the_others(issued):
    def present(number):
        return slice(0, 3) if number < 30 else slice(0, 8) if number < 50 else slice(6, 8)

    changing, nothing = {}, issued[day_number(1)][0]._replace(outlook=None, workings=None)
    for number in range(1, DAYS):
        changing[day_number(number)] = members = [nothing] * 8
        members[present(number)] = issued[day_number(number)][present(number)]

    totals, _ = run(changing)

    for number in (30, 31, 32, 33, 50, 51, 52, 53):
        count = len(range(8)[present(number)])
        assert totals[day_number(number)].mean_kwh.mean() == pytest.approx(4.5 * count, rel=0.12)


def test_meters_with_gaps_are_not_taken_to_have_used_nothing():
    kw = homes_kw(4)
    gappy_kw = np.where(np.random.default_rng(1).random(kw.shape) < 0.25, np.nan, kw)

    totals, _ = run(issue_days(gappy_kw, map(day_number, range(1, DAYS))))

    assert series(totals, "mean_kwh", 20).sum() == pytest.approx(used_kwh(kw, 20).sum(), rel=0.03)


def test_a_straggler_changes_no_other_assets_mean(issued):
    last = day_number(DAYS - 1)
    late = issue_days(homes_kw(1, seed=1), [last], late_hours=30)[last]
    absent = late[0]._replace(outlook=None, workings=None)
    without = {day: [*each, absent] for day, each in issued.items()}

    before, after = run(without)[1][last], run(without | {last: issued[last] + late})[1][last]

    np.testing.assert_array_equal(after[0].mean_kwh, before[0].mean_kwh)
    assert after[-1].mean_kwh.mean() == pytest.approx(4.5, rel=0.15)


def test_a_steady_load_is_left_alone_and_no_mean_turns_negative():
    kw = homes_kw(3) * np.linspace(1, 0.05, len(PERIODS))
    kw[0], kw[1] = 7.0, kw[1] * (np.random.default_rng(0).random(len(PERIODS)) < 0.05)

    _, outlooks = run(issue_days(kw, map(day_number, range(1, DAYS))))

    np.testing.assert_allclose(np.hstack([day[0].mean_kwh for day in outlooks.values()]), 7, 1e-3)
    assert min(outlook.mean_kwh.min() for day in outlooks.values() for outlook in day) >= 0


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 31), 23), (date(2024, 10, 27), 25)])
def test_quarters_add_up_across_a_change_of_clock(day, hours):
    calendar = MarketCalendar("Europe/Copenhagen", 15, "DK")
    periods, days = span(12, calendar, day - timedelta(8)), range(-7, 4)
    kw = np.random.default_rng(0).gamma(4, 1, (2, len(periods)))

    by_day = issue_days(kw, [day + timedelta(n) for n in days], periods, calendar)
    totals, outlooks = run(by_day, calendar)

    assert len(totals[day].mean_kwh) == 4 * hours
    for each, total in totals.items():
        np.testing.assert_allclose(sum(o.mean_kwh for o in outlooks[each]), total.mean_kwh, 1e-6)


def test_batches_and_stored_memory_give_the_same_total(issued):
    ids, memory, kept = [f"home-{n}" for n in range(8)], TotalMemory.begin(), {}
    for day, each in issued.items():
        kept[day] = dict(zip(ids, (one.workings for one in each), strict=True))
        active = np.ones((1, len(HOURLY.periods_of(day))), bool)
        batches = [Members([name], [record], active) for name, record in kept[day].items()]
        memory, total = forecast_total(memory, HOURLY, day, batches, lambda d, _: kept.get(d, {}))
        memory = TotalMemory.from_bytes(memory.to_bytes())

    np.testing.assert_allclose(total.p90_kwh, run(issued)[0][day].p90_kwh, rtol=1e-7)


def test_a_fleet_that_uses_nothing_buys_nothing():
    totals, _ = run(issue_days(np.zeros((2, len(PERIODS))), map(day_number, range(1, 9))))

    np.testing.assert_allclose(totals[day_number(8)].mean_kwh, 0, atol=1e-9)
