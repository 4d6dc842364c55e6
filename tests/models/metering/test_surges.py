import numpy as np
import pytest

from flexcast.models.metering.ledger import METER_STATE, meter_state
from flexcast.models.metering.quality import Quality
from tests.models.metering.test_windowing import FIRST, Meter

HOURS = np.arange(24 * 30)
DAY_20 = slice(24 * 20, 24 * 21)


def office():
    is_open = (HOURS % 24 > 6) & (HOURS % 24 < 18)
    return (12 + 28 * is_open) * np.random.default_rng(0).uniform(0.9, 1.1, len(HOURS))


def home():
    return np.random.default_rng(1).uniform(0.2, 0.5, len(HOURS)) + 1.2 * (HOURS % 24 == 17)


def metered(kwh, at_once=10_000, meter=None, first=0):
    meter, rows = meter or Meter(), [(60 * (first + n), 60, value) for n, value in enumerate(kwh)]
    for begin in range(0, len(rows), at_once):
        meter.take(*rows[begin : begin + at_once])
    return meter


def held(meter):
    return sorted(p - FIRST for p, quality in meter.quality.items() if quality == Quality.HELD)


@pytest.mark.parametrize("factor", [10, 1000, -10])
@pytest.mark.parametrize("at_once", [1, 7, 10_000])
def test_a_day_at_the_wrong_scale_is_held_whole_however_it_arrives(factor, at_once):
    kwh = office()[: 24 * 23]
    kwh[DAY_20] *= factor
    assert held(metered(kwh, at_once)) == list(HOURS[DAY_20])


def test_a_leap_is_held_before_the_next_forecast_and_the_models_start_over():
    kwh = office()[: 24 * 20 + 8]
    kwh[24 * 20 - 2 :] *= 10
    meter = metered(kwh)
    assert held(meter) == list(range(24 * 20 - 2, 24 * 20 + 8))
    assert meter.relearn_at == [FIRST + 24 * 20 + 8]


def test_a_new_level_is_believed_on_its_fifth_day_with_all_that_was_held():
    kwh = office()
    kwh[24 * 20 :] *= 10
    assert len(held(metered(kwh[: 24 * 24]))) == 24 * 4
    assert held(metered(kwh, 24)) == []


@pytest.mark.parametrize("hours", [2, 5, 9])
def test_a_home_that_charges_its_first_car_is_believed(hours):
    kwh = home()
    kwh[24 * 20 + 19 : 24 * 20 + 19 + hours] += 11
    assert held(metered(kwh, 1)) == []


def test_plant_that_starts_as_it_has_before_and_load_that_answers_a_price_are_never_held():
    plant, answering = np.full(len(HOURS), 2.0) + HOURS % 2, office()
    plant[50:56] = plant[24 * 20 : 24 * 22] = 500
    answering[24 * 20 : 24 * 20 + 7] = 85
    for kwh in (plant, answering):
        assert not np.isnan(list(metered(kwh).closed.values())).any()


def test_one_absurd_reading_is_held():
    kwh = office()
    kwh[500] = 40_000
    assert held(metered(kwh)) == [500]


def test_a_file_sent_again_at_ten_times_its_size_is_held_until_it_is_corrected():
    kwh = office()
    meter = metered(kwh)
    for factor, expected in [(1, []), (10, HOURS[DAY_20]), (10, HOURS[DAY_20]), (1, [])]:
        assert held(metered(factor * kwh[DAY_20], meter=meter, first=24 * 20)) == list(expected)


def test_the_state_of_a_release_without_the_watch_is_kept_and_watched_from_then_on():
    state = metered(office()).state
    older = meter_state(state.tobytes()[: METER_STATE.fields["watched"][1]])
    assert (older["closed_until"], older["watched"]) == (state["closed_until"], 0)
