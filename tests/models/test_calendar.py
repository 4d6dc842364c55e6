from datetime import UTC, date, datetime

import pytest

from flexcast.models.calendar import MarketCalendar
from flexcast.models.errors import InvalidInputError

DANISH = MarketCalendar("Europe/Copenhagen", 15, "DK")


def period(*parts):
    return DANISH.period_at(datetime(*parts, tzinfo=UTC))


@pytest.mark.parametrize(
    ("day", "periods"), [(date(2026, 3, 29), 92), (date(2026, 1, 5), 96), (date(2025, 10, 26), 100)]
)
def test_a_day_is_as_long_as_the_wall_clock_makes_it(day, periods):
    assert len(DANISH.periods_of(day)) == periods


def test_the_repeated_autumn_hour_has_the_same_slots_twice():
    slots = DANISH.local(DANISH.periods_of(date(2025, 10, 26))).slot
    assert slots[8:17].tolist() == [8, 9, 10, 11, 8, 9, 10, 11, 12]


def test_forecasts_fall_due_at_ten_by_the_wall_clock_across_a_clock_change():
    closing = range(period(2026, 3, 28, 0), period(2026, 3, 29, 8))
    assert DANISH.issue_periods(closing).tolist() == [period(2026, 3, 28, 9), closing.stop]
    assert len(DANISH.issue_periods(range(closing.stop, closing.stop + 95))) == 0


def test_tomorrows_prices_become_visible_at_one():
    assert DANISH.published_until(period(2026, 1, 5, 11, 45)) == period(2026, 1, 5, 23)
    assert DANISH.published_until(period(2026, 1, 5, 12)) == period(2026, 1, 6, 23)


def test_swedish_sundays_are_no_holidays_but_christmas_is():
    swedish = MarketCalendar("Europe/Stockholm", 60, "SE")
    assert not swedish.local(swedish.periods_of(date(2024, 9, 8))).holiday.any()
    assert swedish.local(swedish.periods_of(date(2024, 12, 25))).holiday.all()


def test_an_unknown_country_is_named():
    with pytest.raises(InvalidInputError, match="'XX'"):
        MarketCalendar("UTC", 60, "XX").local(range(480_000, 480_001))
