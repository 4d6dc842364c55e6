import pytest

from flexcast.infra.settings.toml import parse_settings
from flexcast.models.errors import InvalidInputError
from tests.trading import TABLE


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_bid_mw": 0}, "max_bid_mw must be above 0"),
        ({"max_bid_cost": float("nan")}, "max_bid_cost must be above 0"),
        ({"bid_time": "12:00"}, "before the gate closes"),
        ({"signal_time": "17:00"}, "before fallback_time"),
        ({"refit_time": "3 am"}, "refit_time must be a time of day"),
        ({"refit_time": "03:00+02:00"}, "refit_time must be a time of day"),
        ({"submit_command": "a 'b"}, "cannot be split"),
        ({"submit_command": " "}, "names no program"),
        ({"submit_url": "file:///bids"}, "http:// or https://"),
        ({"submit_url": "https://a.example", "submit_command": "b"}, "not both"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InvalidInputError, match=message):
        parse_settings(TABLE | {"operations": settings}, "the test")
