import numpy as np

from flexcast.models.weather import ALWAYS, Samples, Weather
from tests.trading import CALENDAR


def weather(*rows):
    hour, value, known_hour = np.array(rows).T
    return Weather({"wind": Samples(3600 * hour, value.astype(float), 3600 * known_hour)})


def test_each_moment_has_the_newest_version_that_was_known():
    wind = weather((10, 1, ALWAYS), (11, 2, ALWAYS), (11, 7, 6), (11, 4, 5))
    at = [wind.known("wind", CALENDAR, now).over(range(10, 12)).tolist() for now in (4, 5, 6, None)]
    assert at == [[1, 2], [1, 4], [1, 7], [1, 7]]


def test_nothing_is_known_before_the_first_forecast_or_of_another_variable():
    wind = weather((10, 1, 5))
    assert not len(wind.known("wind", CALENDAR, 4).values)
    assert not len(wind.known("sun", CALENDAR, None).values)


def test_gaps_of_up_to_six_hours_are_bridged():
    known = weather((0, 0, ALWAYS), (6, 12, ALWAYS), (13, 5, ALWAYS)).known("wind", CALENDAR, None)
    np.testing.assert_equal(known.values, [0, 2, 4, 6, 8, 10, 12, *[np.nan] * 6, 5])
