"""The practice exchange's books. Each public method answers one request, in the API's own JSON."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import isnan
from typing import Any
from uuid import uuid4

import msgspec

from flexcast.infra.exchange import auction_forms as forms
from flexcast.infra.exchange.seat import GERMAN_AREAS
from flexcast.infra.settings.toml import Settings
from flexcast.infra.zones import known_zone
from flexcast.web.practice import house_rules, matching, programme
from flexcast.web.practice.house_rules import RefusedRequestError
from flexcast.web.practice.programme import PracticeAuction

Json = dict[str, Any]
PriceSource = Callable[[str, int, int], float]
"""From a market and a span in seconds since 1970, to its price per MWh; NaN if it has none yet."""

PORTFOLIO = "Practice"
MOST_DAYS_LISTED = 31
"""A choice, which keeps a reply small."""


@dataclass
class Conduct:
    """How the exchange behaves. It may be changed between requests."""

    rejects_blocks: bool = False
    """Even those that are in the money, as a real auction can."""
    results_delay: timedelta = timedelta(0)
    most_mw: float = 10_000.0
    """The portfolio's limit on a curve, bought or sold."""


class _Request(msgspec.Struct, rename="camel"):
    auction_id: str = ""
    portfolio: str = ""
    area_code: str = ""
    comment: str = ""
    curves: list[forms.ContractCurve] | None = None
    blocks: list[forms.OfferedBlock] | None = None


@dataclass
class _Order:
    id: str
    part: str
    """Either "curves" or "blocks"."""
    auction: PracticeAuction
    comment: str = ""
    entries: tuple[Any, ...] = ()
    cancelled: bool = False
    version: int = 0


class AuctionHouse:
    """One portfolio, in the project's zone. It forgets everything when it stops."""

    def __init__(
        self,
        settings: Settings,
        prices: PriceSource,
        clock: Callable[[], datetime],
        conduct: Conduct,
    ) -> None:
        self.conduct, self.clock = conduct, clock
        self.settings, self._prices = settings, prices
        zone = known_zone(settings.zone) or settings.zone
        self._areas = GERMAN_AREAS if zone == "DE-LU" else (zone,)
        self._area = settings.exchange.area or self._areas[0]
        self._portfolio = settings.exchange.portfolio or PORTFOLIO
        self._orders: dict[str, _Order] = {}
        self._results: dict[str, tuple[dict[str, float], list[Json]]] = {}

    def auctions(self, closing_from: datetime, closing_to: datetime) -> list[Json]:
        if (closing_to - closing_from).days > MOST_DAYS_LISTED:
            raise RefusedRequestError(f"At most {MOST_DAYS_LISTED} days are listed at a time.")
        found = programme.closing_between(self.settings, closing_from, closing_to)
        return [self._summary(one) | {"contracts": one.contracts} for one in found]

    def auction(self, auction_id: str) -> Json:
        auction = self._find(auction_id)
        by_area = [{"areaCode": area, "contracts": auction.contracts} for area in self._areas]
        return self._summary(auction) | {"contracts": by_area}

    def orders(self, auction_id: str) -> Json:
        held = self._orders_in(self._find(auction_id))
        return {
            "curveOrders": [self._shown(order) for order in held if order.part == "curves"],
            "blockLists": [self._shown(order) for order in held if order.part == "blocks"],
        }

    def order(self, part: str, order_id: str) -> Json:
        return self._shown(self._find_order(part, order_id))

    def place(self, part: str, body: bytes) -> Json:
        request = _decoded(body)
        auction = self._find(request.auction_id)
        if (request.portfolio, request.area_code) != (self._portfolio, self._area):
            raise RefusedRequestError(f"You trade as {self._portfolio}, in {self._area}.", 403)
        if part == "curves" and any(order.part == part for order in self._orders_in(auction)):
            raise RefusedRequestError("The portfolio has a curve order in this area already.")
        if not getattr(request, part):
            raise RefusedRequestError(f"A new order needs {part}.")
        order = _Order(str(uuid4()), part, auction)
        self._amend(order, request)
        self._orders[order.id] = order
        return self._shown(order)

    def change(self, part: str, order_id: str, body: bytes) -> Json:
        order = self._find_order(part, order_id)
        self._amend(order, _decoded(body))
        return self._shown(order)

    def trades(self, auction_id: str) -> list[Json]:
        results = self._outcome(self._find(auction_id))
        return results[1] if results else []

    def prices(self, auction_id: str) -> Json:
        auction = self._find(auction_id)
        prices = results[0] if (results := self._outcome(auction)) else {}
        contracts = []
        for contract in auction.contracts:
            price = {
                "currencyCode": self.settings.currency,
                "marketPrice": prices.get(contract.id),
                "status": forms.FINAL if prices else "NotAvailable",
            }
            areas = [{"areaCode": area, "prices": [price]} for area in self._areas]
            contracts.append(_about(contract) | {"areas": areas})
        return {"auction": auction.id, "contracts": contracts}

    def _find(self, auction_id: str) -> PracticeAuction:
        if auction := programme.with_id(self.settings, auction_id):
            return auction
        raise RefusedRequestError("There is no such auction.", 404)

    def _find_order(self, part: str, order_id: str) -> _Order:
        if (order := self._orders.get(order_id)) and order.part == part:
            return order
        raise RefusedRequestError("There is no such order.", 404)

    def _orders_in(self, auction: PracticeAuction) -> list[_Order]:
        return [order for order in self._orders.values() if order.auction.id == auction.id]

    def _amend(self, order: _Order, request: _Request) -> None:
        """A cancelled order keeps its last curves or blocks, marked as cancelled."""
        if self.clock() >= order.auction.gate:
            raise RefusedRequestError("The auction is closed for bidding.")
        if (entries := getattr(request, order.part)) is None:
            raise RefusedRequestError(f"The request has no {order.part}.")
        if order.part == "curves":
            house_rules.check_curves(entries, order.auction, self.conduct.most_mw)
        else:
            house_rules.check_blocks(entries, order.auction)
        order.entries, order.cancelled = tuple(entries) or order.entries, not entries
        order.comment, order.version = request.comment or order.comment, order.version + 1

    def _summary(self, auction: PracticeAuction) -> Json:
        state = forms.OPEN if self.clock() < auction.gate else forms.CLOSED
        most_mw = self.conduct.most_mw
        area = {"code": self._area, "curveMinVolumeLimit": -most_mw, "curveMaxVolumeLimit": most_mw}
        portfolio = {"name": self._portfolio, "currency": self.settings.currency}
        return {
            "id": auction.id,
            "name": f"Practice {auction.market}",
            "state": forms.RESULTS_PUBLISHED if self._outcome(auction) else state,
            "closeForBidding": auction.gate,
            "deliveryStart": auction.contracts[0].delivery_start,
            "deliveryEnd": auction.contracts[-1].delivery_end,
            "availableOrderTypes": [{"id": 1, "name": "Curve"}, {"id": 2, "name": "Block"}],
            "currencies": [auction.limits],
            "portfolios": [portfolio | {"permission": "WRITE", "areas": [area]}],
        }

    def _whose(self, order: _Order) -> Json:
        return {
            "orderId": order.id,
            "auctionId": order.auction.id,
            "portfolio": self._portfolio,
            "areaCode": self._area,
            "currencyCode": self.settings.currency,
        }

    def _shown(self, order: _Order) -> Json:
        state = {"state": forms.CANCELLED if order.cancelled else forms.ACCEPTED}
        head = self._whose(order) | {"comment": order.comment, "version": order.version}
        if order.part == "curves":
            return head | state | {"curves": order.entries}
        return head | {"blocks": [msgspec.to_builtins(block) | state for block in order.entries]}

    def _outcome(self, auction: PracticeAuction) -> tuple[dict[str, float], list[Json]] | None:
        """The prices by contract, and the trades. Once published, they never change."""
        is_due = self.clock() >= auction.results_at + self.conduct.results_delay
        if is_due and auction.id not in self._results:
            prices = {}
            for contract in auction.contracts:
                prices[contract.id] = round(float(self._prices(auction.market, *contract.span)), 2)
                if isnan(prices[contract.id]):
                    return None
            self._results[auction.id] = prices, list(self._match(auction, prices))
        return self._results.get(auction.id)

    def _match(self, auction: PracticeAuction, prices: dict[str, float]) -> Iterator[Json]:
        for order in (one for one in self._orders_in(auction) if not one.cancelled):
            if order.part == "curves":
                mw = {
                    c.contract_id: matching.curve_mw(c, prices[c.contract_id])
                    for c in order.entries
                }
                trades = _trades(auction, mw, prices)
                yield self._whose(order) | {"orderType": "Curve", "trades": trades}
            elif not self.conduct.rejects_blocks:
                for block in matching.accepted_blocks(order.entries, prices):
                    trades = _trades(
                        auction, {p.contract_id: p.volume for p in block.periods}, prices
                    )
                    named = {"name": block.name, "exclusiveGroup": block.exclusive_group}
                    yield self._whose(order) | named | {"orderType": "Block", "trades": trades}


def _decoded(body: bytes) -> _Request:
    try:
        return forms.as_form(msgspec.json.decode(body), _Request)
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise RefusedRequestError(f"The request cannot be read: {error}") from None


def _about(contract: forms.AuctionContract) -> Json:
    span = {"deliveryStart": contract.delivery_start, "deliveryEnd": contract.delivery_end}
    return {"contractId": contract.id} | span


def _trades(auction: PracticeAuction, mw: dict[str, float], prices: dict[str, float]) -> list[Json]:
    return [
        _about(contract)
        | {"tradeId": uuid4().hex[:12], "price": prices[contract.id], "status": forms.FINAL}
        | {"volume": abs(volume), "side": forms.BUY if volume > 0 else forms.SELL}
        for contract in auction.contracts
        if (volume := mw.get(contract.id))
    ]
