import pytest

from tests.sample_files import SAMPLES

PLACE = "latitude,longitude,elevation,utc_offset_seconds\n56.1,10.2,27,-12600\n"


@pytest.mark.parametrize("name", ["Open-Meteo CSV", "Open-Meteo JSON"])
def test_the_offset_holds_in_summer_whatever_zone_is_named(files, name):
    assert files.rows(*SAMPLES[name]) == [("2024-06-30 23:00", 15.8)]


def test_only_the_hourly_air_temperature_is_read(files):
    text = PLACE + (
        "\ntime,temperature_2m (°F)\n2024-07-01T09:15,99\n"
        "\ntime,apparent_temperature (°F),temperature_2m (°F)\n2024-07-01T00:00,99,50\n"
        "\ntime,temperature_2m_max (°F),rain_sum (mm),sunrise (iso8601)\n2024-07-01,99,0,x\n"
    )
    assert files.rows("weather", text) == [("2024-07-01 03:30", 10)]


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("55.7,12.6,9,0\n\ntime,temperature_2m (°C)\n", "several places"),
        ("\ntime,dew_point_2m (°C)\n2024-07-01T00:00,9\n", "no hourly temperature_2m"),
    ],
)
def test_other_downloads_are_refused(files, rest, cause):
    assert cause in files.refusal("weather", PLACE + rest)
