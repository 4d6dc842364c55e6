"""The one way in which orders reach the bids topic, whose readers may place them."""

import json
from datetime import date, datetime

import sqlalchemy as sa

from flexcast.infra.exchange.submission import has_route
from flexcast.infra.loading.orders import is_in_time
from flexcast.infra.project import Project
from flexcast.infra.records import Output
from flexcast.infra.store import bids, outbox
from flexcast.infra.store.bids import Bid, BidState
from flexcast.models.market_clock import DAY_AHEAD


def relay_orders(project: Project, now: datetime, wait: bool = True) -> int:
    """Publish the queued orders and count them. Those that are late or withdrawn are dropped."""
    with project.store.read() as connection:
        queued = outbox.queued(connection, Output.BIDS)
    if not queued:
        return 0
    with project.store.write() as connection:
        for row_id, message in queued.items():
            if bid := _bid_in(connection, message):
                _drop_if_void(connection, project, bid, row_id, message, now)
    batched, published = project.settings.topics.batched_output, 0
    while rows := outbox.relay(project.store, project.log, batched, Output.BIDS, wait):
        published += rows
    return published


def _drop_if_void(
    connection: sa.Connection,
    project: Project,
    bid: Bid,
    row_id: int,
    message: bytes,
    now: datetime,
) -> None:
    """Orders that had no other way out have then failed, and are no purchase."""
    if bid.state != BidState.WITHDRAWN and is_in_time(project.calendar, bid, now):
        return
    was_relied_on = bid.state == BidState.MADE and not has_route(project.settings, bid.market)
    if outbox.discard(connection, row_id, message) and was_relied_on and bid.peak_mw:
        bids.set_state(connection, bid, BidState.FAILED, "not published before its gate")


def _bid_in(connection: sa.Connection, message: bytes) -> Bid | None:
    orders = json.loads(message)
    day, market = date.fromisoformat(orders["day"]), orders.get("market", DAY_AHEAD)
    versions = bids.versions(connection, day, market)
    return next((bid for bid in versions if bid.version == orders["version"]), None)
