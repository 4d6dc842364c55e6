from collections import defaultdict
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flexcast.models.calendar import MarketCalendar
from flexcast.models.metering.ledger import Ledger, meter_state
from flexcast.models.metering.quality import Quality
from flexcast.models.metering.windowing import MeterReadings, days_needed, window

CALENDAR = MarketCalendar("Europe/Copenhagen", 60, "DK")
MIDNIGHT = int(datetime(2024, 5, 6, tzinfo=UTC).timestamp())
FIRST = MIDNIGHT // 3600
DAY = 24 * 60


class Meter:
    """Stands in for the store, handing `window` only the days that it asks for."""

    def __init__(self):
        self.state = meter_state(None)
        self.kwh = defaultdict(lambda: np.nan)
        self.quality = defaultdict(int)
        self.pieces, self.points = np.empty((0, 4)), np.empty((0, 2))
        self.closed, self.revisions, self.relearn_at = {}, [], []

    def take(self, *rows):
        """Rows of (minutes after midnight, length in minutes or 0 for a register, kWh)."""
        at, minutes, kwh = map(np.array, zip(*rows, strict=True))
        start, end = (MIDNIGHT + np.rint(60 * time).astype(int) for time in (at, at + minutes))
        readings = MeterReadings(start, end, 1.0 * kwh, np.full(len(at), np.nan))
        days = days_needed(self.state, readings, CALENDAR)
        periods = range(24 * days.start, 24 * days.stop)
        pieces, points = (np.isin(t[:, 0] // 86_400, days) for t in (self.pieces, self.points))
        ledger = Ledger(
            periods.start,
            np.array([self.kwh[p] for p in periods]),
            np.array([self.quality[p] for p in periods], np.uint8),
            np.full(len(periods), np.nan),
            self.pieces[pieces],
            self.points[points],
        )
        result = window(self.state, ledger, readings, CALENDAR)
        for period, kwh, quality in zip(periods, ledger.kwh, ledger.quality, strict=True):
            if period // 24 in result.changed_days:
                self.kwh[period], self.quality[period] = kwh, quality
        self.pieces = np.vstack([self.pieces[~pieces], result.ledger.pieces])
        self.points = np.vstack([self.points[~points], result.ledger.register_points])
        self.points = self.points[np.argsort(self.points[:, 0])]
        self.closed.update(zip(result.closed, result.closed_kwh, strict=True))
        self.revisions += result.revisions
        self.relearn_at += result.relearn_at
        return self

    @property
    def hours(self):
        return {
            period - FIRST: (self.kwh[period], Quality(quality).name.lower())
            for period, quality in sorted(self.quality.items())
            if quality != Quality.MISSING
        }

    @property
    def clock(self):
        return self.state["closed_until"].item() - FIRST


def by_hour(values, first=0):
    return [(60 * (first + hour), 60, value) for hour, value in enumerate(values)]


def lively(hours):
    return [10.0 + hour % 7 for hour in range(hours)]


def test_quarters_add_up_and_a_missing_one_leaves_the_hour_partial():
    meter = Meter().take((0, 15, 1), (15, 15, 2), (30, 30, 4), (60, 15, 5), (90, 30, 6))
    assert meter.hours == {0: (7, "measured"), 1: (11, "partial")}


def test_a_finer_correction_is_an_estimate_until_it_covers_the_hour():
    meter = Meter().take((0, 60, 40), (15, 15, 2))
    assert meter.hours == {0: (32, "estimated")}
    assert meter.take((0, 15, 1), (30, 30, 3)).hours == {0: (6, "measured")}


def test_a_daily_total_is_spread_as_an_estimate():
    assert Meter().take((0, DAY, 48)).hours == dict.fromkeys(range(24), (2, "estimated"))


@pytest.mark.parametrize("glitch", [[0], [0, 0], [3], [1, 1], [99_999], [9000, 9001, 9002]])
def test_a_register_glitch_is_stepped_over(glitch):
    glitches = [(30 + 10 * n, 0, total) for n, total in enumerate(glitch)]
    meter = Meter().take((0, 0, 500), (20, 0, 510), *glitches, (60, 0, 530), (120, 0, 555))
    assert meter.hours == {0: (30, "measured"), 1: (25, "measured")}


def test_the_hour_in_which_a_register_is_replaced_has_no_value():
    meter = Meter().take(*((60 * n, 0, v) for n, v in enumerate([881, 911, 12, 47, 80])))
    assert meter.hours == {0: (30, "measured"), 2: (35, "measured"), 3: (33, "measured")}


def totals(values):
    return [(60 * hour, 0, total) for hour, total in enumerate(values)]


def measured(meter):
    return {hour: kwh for hour, (kwh, quality) in meter.hours.items() if quality == "measured"}


@pytest.mark.parametrize(
    ("values", "hours"),
    [
        ([17, 18, 19, 0, 1, 2], {0: 1, 1: 1, 3: 1, 4: 1}),
        ([18, 19, 0, 0, 0, 0, 0, 2], {0: 1, 2: 0, 3: 0, 4: 0, 5: 0, 6: 2}),
        ([8, 9, 0, 7, 14, 21], {0: 1, 2: 7, 3: 7, 4: 7}),
        ([8, 9, 0.5, 4, 8, 12], {0: 1, 2: 3.5, 3: 4, 4: 4}),
    ],
)
def test_a_counter_that_resets_loses_only_the_hour_before(values, hours):
    meter = Meter()
    for row in totals(values):
        meter.take(row)
    assert measured(meter) == hours
    assert set(meter.hours) == set(hours)


@pytest.mark.parametrize("back", [[], [560, 570], [480, 490]])
def test_hours_of_dropout_are_neither_idle_nor_followed_by_a_spike(back):
    meter = Meter().take(*totals([500, 510, 0, 0, 0, 0, 0, *back]))
    assert measured(meter) == pytest.approx({0: 10, 7: 10} if back else {0: 10})


@pytest.mark.parametrize("minutes", [1, 5, 15, 60])
def test_stamps_a_few_seconds_off_still_fill_their_hours(minutes):
    off = np.random.default_rng(minutes).integers(-4, 5, 121) / 60
    starts = range(0, 120, minutes)
    spans = Meter().take(*((at + off[at], minutes, minutes) for at in starts))
    assert spans.hours == {0: (60, "measured"), 1: (60, "measured")}
    assert spans.clock == 2


def test_a_register_polled_a_few_seconds_off_fills_its_hours_and_can_be_corrected():
    meter = Meter().take((2 / 60, 0, 100), (60 + 3 / 60, 0, 104), (120 - 1 / 60, 0, 108))
    assert measured(meter) == {0: 4, 1: 4}
    assert measured(meter.take((60 + 3 / 60, 0, 105))) == {0: 5, 1: 3}


def test_a_register_read_every_ten_seconds_keeps_its_stamps():
    meter = Meter().take(*((n / 6, 0, 100 + n * n) for n in range(365)))
    assert measured(meter) == {0: 360**2}


def test_a_register_corrected_weeks_late_changes_the_hours_on_both_sides():
    meter = Meter().take(*((60 * n, 0, 100 + 10 * n) for n in range(500))).take((120, 0, 124))
    assert [meter.hours[hour][0] for hour in range(4)] == [10, 14, 6, 10]


def test_one_reading_far_ahead_does_not_move_the_clock_but_two_in_a_row_do():
    meter = Meter().take(*by_hour([1, 2]), (90 * DAY, 60, 3), (120, 60, 4))
    assert meter.clock == 3
    assert meter.take(*by_hour([5, 6], first=96)).clock == 98


def test_a_day_of_readings_with_a_wrong_year_does_not_move_the_clock_but_a_return_does():
    next_year = by_hour(lively(30), first=365 * 24)
    meter = Meter().take(*by_hour([1, 2]), *next_year[:24], (120, 60, 4))
    assert meter.clock == 3
    assert meter.take(*next_year).clock == 365 * 24 + 30


def test_a_first_reading_with_a_wrong_date_does_not_start_the_clock():
    assert Meter().take((90 * DAY, 60, 3), *by_hour([1, 2])).clock == 2


def test_a_reading_that_ends_after_ten_reaches_that_mornings_forecast_in_no_part():
    meter = Meter().take(*((30 + 60 * hour, 60, 10) for hour in range(9)))  # 10:00 is 08:00 UTC.
    assert np.isnan(meter.closed[FIRST + 7])
    assert meter.revisions == [(FIRST + 8, FIRST + 7, 10)]


@pytest.mark.parametrize("value", [12.5, 0])
def test_a_lively_meter_that_repeats_one_value_for_days_is_stuck_from_the_start(value):
    meter = Meter().take(*by_hour(lively(96) + [value] * 72 + lively(5)))
    stuck = [hour for hour, (_, quality) in meter.hours.items() if quality == "stuck"]
    assert stuck == list(range(96, 168))
    assert meter.take(*by_hour([value] * 72, first=96)).hours[100][1] == "stuck"


@pytest.mark.parametrize(
    ("usual", "value"),
    [([0] * 16 + [50] * 8, 50), ([3, 3, 3, 3, 4, 5] * 4, 4), ([0, *lively(95)], 0)],
)
def test_a_switched_or_coarse_meter_is_stuck_once_a_value_outlasts_a_weekend(usual, value):
    meter = Meter().take(*by_hour((usual * 4)[:96] + [1] + [value] * 72))
    stuck = [hour for hour, (_, quality) in meter.hours.items() if quality == "stuck"]
    assert stuck == list(range(97, 169))


OFFICE_WEEK = ([10] * 8 + lively(10)[1:] + [10] * 7) * 5 + [10] * 48


@pytest.mark.parametrize(
    "values",
    [OFFICE_WEEK * 2, [7.0] * 200, [7.0] * 100 + [9.0] * 100, [0, 0, 3, 5, 4, 0] * 20 + [0] * 72],
)
def test_a_steady_load_and_an_idle_weekend_are_not_stuck(values):
    assert {quality for _, quality in Meter().take(*by_hour(values)).hours.values()} == {"measured"}


def test_only_a_large_correction_of_the_learned_past_asks_for_relearning():
    meter = Meter().take(*by_hour(lively(96)), (60, 60, 12), *by_hour(lively(24), first=96))
    assert meter.relearn_at == []
    meter.take(*by_hour([90] * 24), *by_hour(lively(24), first=120))
    assert meter.relearn_at == [FIRST + 128]


spans = st.tuples(
    st.integers(0, 400).map(lambda n: 5 * n),
    st.sampled_from([5, 15, 30, 60, 90, 200]),
    st.integers(-5, 50),
)


@given(st.lists(spans, min_size=1, max_size=60))
@settings(max_examples=200)
def test_each_minute_has_the_energy_of_the_last_reading_that_covered_it(rows):
    minutes = np.full(2 * DAY, np.nan)
    for start, length, kwh in rows:
        minutes[start : start + length] = kwh / length
    hours = minutes.reshape(-1, 60)
    found = Meter().take(*rows).hours
    assert list(found) == np.flatnonzero(~np.isnan(hours).all(axis=1)).tolist()
    for hour, (kwh, quality) in found.items():
        assert kwh == pytest.approx(np.nansum(hours[hour]), abs=1e-9)
        assert (quality == "partial") == np.isnan(hours[hour]).any()


@st.composite
def unruly_readings(draw):
    """Mostly in order, with repeats, leaps, glitches, and runs of one value."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    is_register, step = draw(st.booleans()), draw(st.sampled_from([20, 60, 75]))
    use = np.where(np.arange(160) // 50 == 1, 7.0, rng.uniform(1, 9, 160))
    values = 1000 + use.cumsum() if is_register else use
    if is_register and draw(st.booleans()):
        values = (use * (np.arange(160) % 20 > 4)).reshape(8, 20).cumsum(axis=1).ravel()
    rows = [(step * n, 0 if is_register else step, value) for n, value in enumerate(values)]
    for _ in range(draw(st.integers(0, 12))):
        at, length, value = rows[rng.integers(len(rows))]
        shift = rng.choice([0, 0, 0.05, -0.05, 7, -3 * DAY, 9 * DAY])
        odd = at + shift, length, value * rng.choice([0, 0.5, 1, 40])
        rows.insert(rng.integers(len(rows)), odd)
    return rows


@given(unruly_readings(), st.integers(1, 40))
@settings(max_examples=100)
def test_cutting_the_readings_into_batches_changes_nothing(rows, size):
    whole, cut = Meter().take(*rows), Meter()
    for begin in range(0, len(rows), size):
        cut.take(*rows[begin : begin + size])
    assert cut.hours == whole.hours
    assert cut.state.tobytes() == whole.state.tobytes()
    np.testing.assert_equal(
        (cut.closed, cut.revisions, cut.relearn_at),
        (whole.closed, whole.revisions, whole.relearn_at),
    )
