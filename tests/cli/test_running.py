from datetime import UTC, datetime

import pytest

from flexcast.cli.running import parse_day, parse_moment
from flexcast.models.errors import InvalidInputError


def test_a_time_without_an_offset_is_local():
    for text in ("2024-03-04T18:00", "2024-03-04T17:00Z"):
        assert parse_moment(text, "Europe/Copenhagen") == datetime(2024, 3, 4, 17, tzinfo=UTC)


@pytest.mark.parametrize(("text", "cause"), [("2024-02-30", "is not a"), ("9999-12-31", "outside")])
def test_a_day_or_time_that_cannot_be_is_refused_by_its_options_name(text, cause):
    with pytest.raises(InvalidInputError, match=f"--day .* {cause}"):
        parse_day(text)
    with pytest.raises(InvalidInputError, match=f"--at .* {cause}"):
        parse_moment(text, "UTC")
