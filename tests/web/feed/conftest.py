from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from flexcast.actions.feed_tokens import create_tokens, revoke_tokens
from tests.feed import bearer, feed_client
from tests.projects import send, stream


@pytest.fixture
def feed(new_project):
    """A car and a shop with prices for 26 October 2024 and the 27th, which has 25 hours.

    Hour n of those days costs n - 5 per MWh for the car, and 900 more for the shop. It is 14:20 on
    the first day, and the client carries the car's token.
    """
    project, now = new_project(), datetime(2024, 10, 26, 12, 20, tzinfo=UTC)
    for name, lowest in (("car", -5), ("shop", 895)):
        send(project, "assets", [{"asset_id": name, "max_kw": 11}])
        span = {"asset_id": name, "start": "2024-10-25T22:00:00Z", "minutes": 60}
        send(project, "signals", [span | {"price_per_mwh": [*range(lowest, lowest + 49)]}])
    stream(project)
    (revoked,) = create_tokens(project, ["car"], now)
    revoke_tokens(project, ["car"], None)
    car, shop = create_tokens(project, ["car", "shop"], now)
    feed = SimpleNamespace(project=project, now=now, car=car, shop=shop, revoked=revoked)
    with feed_client(project, lambda: feed.now) as feed.client:
        feed.client.headers.update(bearer(car))
        yield feed
