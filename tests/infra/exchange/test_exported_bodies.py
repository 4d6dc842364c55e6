from dataclasses import replace
from datetime import timedelta

import msgspec
import pytest

from flexcast.infra.exports.exchange import nordpool_bodies
from flexcast.infra.exports.scope import EARLIEST_DAY, LATEST_DAY, ExportScope
from flexcast.infra.project import Project
from flexcast.models.errors import FlexcastError
from flexcast.models.market.rules import MarketRules
from tests.practice_exchange import auction_id, live_orders
from tests.trading import DAY, bid


def exported(project, exchange):
    path = project.directory / "auction.json"
    path.write_bytes(msgspec.json.encode(exchange.house.auction(auction_id(DAY))))
    with project.store.read() as connection:
        scope = ExportScope(frozenset(), EARLIEST_DAY, LATEST_DAY)
        return nordpool_bodies(connection, project.settings, scope, path)


def test_a_second_version_is_exported_with_the_patches_that_replace_the_first(new_fleet, exchange):
    project, house = new_fleet(), exchange.house
    made = bid(project)
    first = exported(project, exchange)
    assert first.keys() == {"curve", "block"}
    ids = {
        part: house.place(f"{part}s", msgspec.json.encode(body))["orderId"]
        for part, body in first.items()
    }

    with Project(
        project.directory, replace(project.settings, market=MarketRules(max_blocks=0))
    ) as changed:
        bid(changed, replaced=made)
    second = exported(project, exchange)
    for part, order_id in ids.items():
        house.change(f"{part}s", order_id, msgspec.json.encode(second[f"{part}_patch"]))

    volumes = [curve["curvePoints"][0]["volume"] for curve in second["curve"]["curves"]]
    assert live_orders(exchange, DAY) == ([volumes], [])

    exchange.now += timedelta(hours=1)
    with pytest.raises(FlexcastError, match="not open for orders"):
        exported(project, exchange)
