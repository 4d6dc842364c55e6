"""What an auction gave: the portfolio's trades, and the area's prices."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from flexcast.infra.exchange import auction_forms as forms
from flexcast.infra.exchange.auction_client import AuctionClient
from flexcast.infra.exchange.placing import read_back
from flexcast.infra.exchange.seat import Seat
from flexcast.infra.records import Prices
from flexcast.infra.zones import same_zone
from flexcast.models.errors import ImpossibleRequestError, MissingDataError


@dataclass(frozen=True)
class Fill:
    """One trade. Positive energy was bought."""

    trade_id: str
    start: int
    end: int
    kwh: float
    block: str | None = None
    price_per_mwh: float = np.nan


def read_fills(client: AuctionClient, seat: Seat) -> list[Fill]:
    """Every trade, and one of 0 kWh where there is none: to buy nothing is a result too.

    Each id begins with its contract's, since the API does not say how unique a trade's own is.
    """
    fills = [] if seat.auction.state == forms.CANCELLED else _published_fills(client, seat)
    traded = {(fill.start, fill.end) for fill in fills}
    return fills + [
        Fill(contract.id, *contract.span, 0.0)
        for contract in _shortest(seat.contracts)
        if not any(start < contract.span[1] and contract.span[0] < end for start, end in traded)
    ]


def read_prices(client: AuctionClient, seat: Seat, zone: str) -> Prices:
    """The final price of every contract, in the project's currency."""
    _require_results(seat)
    final = {
        contract.span: price.market_price
        for contract in client.prices(seat.auction.id)
        for area in contract.areas
        for price in area.prices
        if same_zone(area.area_code, seat.area.code)
        and (price.currency_code, price.status) == (seat.currency, forms.FINAL)
        and price.market_price is not None
    }
    spans = [contract.span for contract in _shortest(seat.contracts)]
    if missing := sum(span not in final for span in spans):
        raise MissingDataError(
            f"auction {seat.auction.id!r} has no final {seat.currency} price yet for {missing} of"
            f" its {len(spans)} contracts"
        )
    start, end = np.array(spans).T
    values = np.array([final[span] for span in spans])
    return Prices(np.full(len(spans), zone, object), start, end, values)


def _require_results(seat: Seat) -> None:
    if seat.auction.state != forms.RESULTS_PUBLISHED:
        raise MissingDataError(
            f"auction {seat.auction.id!r} has no results yet: its state is {seat.auction.state!r}"
        )


def _published_fills(client: AuctionClient, seat: Seat) -> list[Fill]:
    _require_results(seat)
    listed = client.trades(seat.auction.id, seat.portfolio.name)
    orders = [order for order in listed if seat.owns(order.portfolio, order.area_code)]
    for order in orders:
        if order.currency_code not in (None, seat.currency):
            raise ImpossibleRequestError(
                f"auction {seat.auction.id!r} gives trades in {order.currency_code},"
                f" and the project is in {seat.currency}"
            )
    trades = [(trade, order.name or None) for order in orders for trade in order.trades]
    if any(trade.status != forms.FINAL for trade, _ in trades):
        raise MissingDataError(f"the trades of auction {seat.auction.id!r} are not final yet")
    if not trades and _must_have_traded(client, seat):
        raise MissingDataError(f"auction {seat.auction.id!r} does not list the curve's trades yet")
    fills, seen = [], Counter[str]()
    for trade, block in trades:
        trade_id = f"{trade.contract_id}/{trade.trade_id}"
        seen[trade_id] += 1
        fills.append(_fill(trade_id + "+" * (seen[trade_id] - 1), trade, block))
    return fills


def _must_have_traded(client: AuctionClient, seat: Seat) -> bool:
    """Whether a live curve buys even at the cap, or sells even at the floor."""
    curves = (curve for order in read_back(client, seat).curve_orders for curve in order.live)
    volumes = ([point.volume for point in curve.curve_points] for curve in curves)
    return any(mw and (min(mw) > 0 or max(mw) < 0) for mw in volumes)


def _fill(trade_id: str, trade: forms.AuctionTrade, block: str | None) -> Fill:
    """The side gives the direction, whether or not the volume has a sign as well."""
    mw = {forms.BUY: abs(trade.volume), forms.SELL: -abs(trade.volume)}.get(trade.side or "")
    start, end = trade.span
    kwh = (trade.volume if mw is None else mw) * 1000 * (end - start) / 3600
    price = np.nan if trade.price is None else trade.price
    return Fill(trade_id, start, end, round(kwh, 6), block, price)


def _shortest(contracts: list[forms.AuctionContract]) -> list[forms.AuctionContract]:
    """An auction can list the same day in hours and in quarters."""
    lengths = [contract.span[1] - contract.span[0] for contract in contracts]
    return [c for c, length in zip(contracts, lengths, strict=True) if length == min(lengths)]
