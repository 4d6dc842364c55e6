from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from flexcast.models.control.policy import SignalPolicy
from flexcast.models.fleet.progress import DayInProgress
from flexcast.models.trading.expect import days_to_tally, tally_day
from flexcast.models.weather import ALWAYS, TEMPERATURE, Samples, Weather
from tests.learned_fleets import DAY, HOURLY
from tests.market_fleets import fleet_of, market_of

UNKNOWN = np.full((3, 24), np.nan)
FIRST = HOURLY.periods_of(DAY).start


def tally(hour=10, fleet=None, **known):
    fleet = fleet or fleet_of()
    day = DayInProgress(fleet, FIRST + hour, UNKNOWN, UNKNOWN, UNKNOWN, market_of(fleet)[1])
    return tally_day(replace(day, **known), SignalPolicy())


def test_before_any_signal_the_fleet_is_expected_to_answer_the_spot_price():
    spot = market_of(fleet_of())[1]
    shown = tally(sent_per_mwh=np.tile(spot.round(2), (3, 1)))
    assert tally().expected_kwh == pytest.approx(shown.expected_kwh)
    assert (spot - spot.mean()) @ (shown.expected_kwh - shown.baseline_kwh) < 0


def test_tomorrows_prices_count_only_from_their_publication():
    dear = np.full((3, 24), 400.0)
    assert np.array_equal(tally(12, following_per_mwh=dear).expected_kwh, tally(12).expected_kwh)
    assert tally(13, following_per_mwh=dear).expected_kwh.sum() > tally(13).expected_kwh.sum()


def test_a_silent_meter_and_later_readings_count_as_expected():
    used_kwh = UNKNOWN.copy()
    used_kwh[2] = fleet_of().baseline_kwh[2] + 50
    found = tally(used_kwh=used_kwh)
    assert found.miss_kwh == pytest.approx([50] * 10 + [0] * 14)
    assert found.reported_share[:10] == pytest.approx(900 / 3600)


def test_a_revision_of_the_weather_counts_from_the_second_at_which_it_came():
    fleet, came = fleet_of(), HOURLY.start_of(FIRST) + timedelta(minutes=20)
    heated = replace(fleet.outlooks[2], weather_slopes={TEMPERATURE: np.full(24, -10.0)})
    fleet = replace(fleet, outlooks=(None, None, heated))
    known_at = np.repeat([ALWAYS, int(came.timestamp())], 24)
    samples = Samples(np.tile(fleet.periods, 2) * 3600, np.repeat([5.0, 2.0], 24), known_at)
    before, after = (
        tally(0, fleet, weather_news=Weather({TEMPERATURE: samples}).news(HOURLY, DAY, now))
        for now in (came - timedelta(seconds=1), came)
    )
    assert after.expected_kwh - before.expected_kwh == pytest.approx(30)


def test_a_kept_day_is_tallied_again_only_if_it_lacked_readings_or_had_not_ended():
    whole = tally(24, used_kwh=np.ones((3, 24)))
    kept = {DAY - timedelta(n): whole for n in range(5)} | {DAY - timedelta(3): tally()}
    ages = [(DAY - day).days for day in days_to_tally(kept, HOURLY, DAY, FIRST - 5)]
    assert ages == [3, 1, 0]
