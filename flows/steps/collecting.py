"""Bring an auction's trades and prices from the exchange to their topics, as `send` would."""

from contextlib import suppress
from datetime import date

import numpy as np

from flexcast.flows.steps.step_report import Report
from flexcast.infra.exchange import auction_forms, placing
from flexcast.infra.exchange.auction_client import AuctionClient
from flexcast.infra.exchange.auction_results import Fill, read_fills, read_prices
from flexcast.infra.exchange.auction_search import find_seat
from flexcast.infra.exchange.seat import Seat
from flexcast.infra.exchange.submission import live_offer
from flexcast.infra.loading.orders import placed_bid
from flexcast.infra.messages.encoding import encode
from flexcast.infra.project import Project
from flexcast.infra.records import Kind, Records, Trades
from flexcast.infra.store import alerts, bids, trades
from flexcast.infra.store.alerts import AlertKind
from flexcast.infra.store.bids import BidState
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.errors import ImpossibleRequestError, InvalidInputError
from flexcast.models.market_clock import DAY_AHEAD


def is_awaited(project: Project, day: date, market: str) -> bool:
    """The day-ahead auction's prices are needed even without a bid."""
    with project.store.read() as connection:
        return market == DAY_AHEAD or any(b.peak_mw for b in bids.versions(connection, day, market))


def collect_results(project: Project, day: date, market: str) -> Report:
    """Raises MissingDataError until the results are final. Doing it again brings any corrections.

    The trades are taken whatever became of the bid, since a part of a failed one may have traded.
    """
    settings = project.settings
    if settings.calendar.market_clock.market(market).gate is None:
        raise InvalidInputError(f"{market} trading has another API: use `send trades FILE`")
    with AuctionClient(settings.exchange) as client:
        seat = find_seat(client, settings, day, market)
        _notice_live_bid(project, client, seat, day, market)
        fills = read_fills(client, seat)
        is_cancelled = seat.auction.state == auction_forms.CANCELLED
        if market == DAY_AHEAD and not is_cancelled:
            _publish(project, Kind.PRICES, read_prices(client, seat, settings.zone))
    annulled, has_traded = _annulled(project, seat, fills), any(fill.kwh for fill in fills)
    # Without orders, zeros would hide the missed gate, and the fleet be steered to use nothing.
    if has_traded or annulled or _took_part(project, day, market):
        _publish(project, Kind.TRADES, _as_trades([*annulled, *fills], market))
    warnings = (f"Auction {seat.auction.id} was cancelled.",) if is_cancelled else ()
    return Report(_summary(fills, day, market), warnings)


def _notice_live_bid(
    project: Project, client: AuctionClient, seat: Seat, day: date, market: str
) -> None:
    """A bid whose last reply was lost may have reached the auction after all."""
    with project.store.read() as connection:
        bid = bids.of_day(connection, day, market)
    if bid is None or bid.state not in (BidState.MADE, BidState.FAILED):
        return
    with suppress(ImpossibleRequestError):
        if placing.holds(client, seat, live_offer(project.settings, seat, bid.orders, bid.bid_id)):
            with project.store.write() as connection:
                bids.set_state(connection, bid, BidState.SUBMITTED, f"found in {seat.auction.id}")
                if market == DAY_AHEAD:
                    alerts.resolve(connection, day, AlertKind.SUBMIT_FAILED, AlertKind.BID_FAILED)
                else:
                    alerts.resolve(connection, day, AlertKind.INTRADAY_FAILED, subject=market)


def _took_part(project: Project, day: date, market: str) -> bool:
    with project.store.read() as connection:
        return placed_bid(project.settings, bids.versions(connection, day, market)) is not None


def _annulled(project: Project, seat: Seat, fills: list[Fill]) -> list[Fill]:
    """Rows of 0 kWh for the ledger's trades in this auction that the exchange no longer lists."""
    listed, contracts = {fill.trade_id for fill in fills}, {one.id for one in seat.contracts}
    with project.store.read() as connection:
        start, end = min(fill.start for fill in fills), max(fill.end for fill in fills)
        stored = trades.entries(connection, start, end)
    return [
        Fill(entry.trade_id, entry.start, entry.until, 0.0)
        for entry in stored
        if entry.kwh and entry.trade_id not in listed and entry.trade_id.split("/")[0] in contracts
    ]


def _as_trades(fills: list[Fill], market: str) -> Trades:
    """In order of time, and blocks first, so that a day that is partly read is not yet covered."""
    rows = sorted(fills, key=lambda fill: (fill.start, fill.block is None))
    return Trades(
        start=np.array([row.start for row in rows]),
        end=np.array([row.end for row in rows]),
        kwh=np.array([row.kwh for row in rows]),
        block=np.array([row.block for row in rows], object),
        price_per_mwh=np.array([row.price_per_mwh for row in rows]),
        trade_id=np.array([row.trade_id for row in rows], object),
        market=np.full(len(rows), market, object),
    )


def _publish(project: Project, kind: Kind, records: Records) -> None:
    project.log.publish(kind, encode(kind, records, project.settings.zone))


def _summary(fills: list[Fill], day: date, market: str) -> str:
    bought_mwh = sum(max(fill.kwh, 0) for fill in fills) / KWH_PER_MWH
    sold_mwh = sum(max(-fill.kwh, 0) for fill in fills) / KWH_PER_MWH
    blocks = "".join(f" Block {name} was accepted." for name in {f.block for f in fills} - {None})
    return f"Results of {market} for {day}: {bought_mwh:g} MWh bought, {sold_mwh:g} sold.{blocks}"
