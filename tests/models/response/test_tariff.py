from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from flexcast.infra.settings.toml import parse_settings
from flexcast.models.errors import InvalidInputError
from flexcast.models.response.tariff import GridTariff, TariffBand
from flexcast.models.response.timeline import timeline_of


def settings_with(*bands, zone="DK1", timezone="Europe/Copenhagen"):
    table = {"zone": zone, "timezone": timezone, "country": "DK", "period": 30}
    market = {"day_timezone": "Europe/Copenhagen"}
    return parse_settings(
        {**table, "market": market, "grid": {"tariffs": {"north": list(bands)}}}, "here"
    )


@pytest.mark.parametrize("timezone", ["Europe/Copenhagen", "Europe/Helsinki", "Europe/Lisbon"])
def test_bands_follow_the_sites_clock_through_a_clock_change(timezone):
    peak = {"per_mwh": 100, "from_hour": 17, "to_hour": 20.5, "days_off": False}
    night = {"per_mwh": 5, "from_hour": 22, "to_hour": 6}
    settings = settings_with({"per_mwh": 30}, peak, night, timezone=timezone)
    calendar = settings.calendar
    first, last = (calendar.periods_of(date(2024, 10, day)) for day in (25, 29))
    periods = range(first.start, last.stop)

    def rate(period):
        wall = datetime.fromtimestamp(1800 * period, ZoneInfo(timezone))
        hour = wall.hour + wall.minute / 60
        return 100 if 17 <= hour < 20.5 and wall.weekday() < 5 else 30 if 6 <= hour < 22 else 5

    rates = settings.grid.tariff_of("north").above_mean_per_mwh(timeline_of(calendar, periods))

    assert rates - rates.min() + 5 == pytest.approx(list(map(rate, periods)))
    assert not settings.grid.tariff_of("south").bands


def test_a_winter_band_wraps_round_the_new_year():
    calendar = settings_with().calendar
    tariff = GridTariff((TariffBand(12, first_month=10, last_month=3),))

    rates = [
        tariff.above_mean_per_mwh(timeline_of(calendar, calendar.periods_of(date(2024, month, 1))))[
            0
        ]
        for month in range(1, 13)
    ]

    assert np.array(rates) + 6 == pytest.approx([12] * 3 + [0] * 6 + [12] * 3)


@pytest.mark.parametrize(
    ("band", "message"),
    [
        ({"per_kwh": 1}, "has no per_kwh"),
        ({"from_hour": 6}, "needs a per_mwh"),
        ({"per_mwh": 1, "to_hour": 6.3}, "to_hour must be"),
        ({"per_mwh": 1, "last_month": 13}, "last_month must be"),
        ({"per_mwh": float("nan")}, "must be a number"),
        ({"per_mwh": 1, "days_off": 2}, "true or false"),
    ],
)
def test_a_band_that_could_be_misread_is_refused_by_name(band, message):
    with pytest.raises(InvalidInputError, match=f"tariff of 'north'.*{message}"):
        settings_with(band)
