"""A day's orders, as `export bids` writes them, in the form that Nord Pool's auction API takes.

Contract ids are never made up: they come from the auction's description.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from flexcast.infra.exchange.auction_forms import (
    Auction,
    BlockPeriod,
    ContractCurve,
    CurrencyLimits,
    CurvePoint,
    OfferedBlock,
)
from flexcast.infra.exchange.seat import Seat
from flexcast.infra.messages.timestamps import format_time, parse_time
from flexcast.models.errors import ImpossibleRequestError

Body = dict[str, Any]

COMMENT_PREFIX = "flexcast "
"""Marks the orders that flexcast may change."""
_SHORTER_CONTRACT_SECONDS = (1800, 900)


@dataclass(frozen=True)
class Offer:
    """All that the portfolio is to have in one auction. An empty one withdraws everything."""

    curves: list[ContractCurve]
    blocks: list[OfferedBlock]
    label: str
    """Tells a person at the exchange's own screens which bid this is."""

    def changes(self, part: str) -> Body:
        """The body of a PATCH of the "curves" or the "blocks"."""
        return {
            "comment": COMMENT_PREFIX + self.label,
            part: msgspec.to_builtins(getattr(self, part)),
        }

    def new_order(self, part: str, seat: Seat) -> Body:
        """The body of a POST."""
        place = {"portfolio": seat.portfolio.name, "areaCode": seat.area.code}
        return {"auctionId": seat.auction.id} | place | self.changes(part)


def covers(auction: Auction, orders: Mapping[str, Any]) -> bool:
    """Whether the auction is for the day of these orders."""
    starts = {contract.span[0] for area in auction.contracts for contract in area.contracts}
    return any(parse_time(curve["start"]) in starts for curve in orders["curves"])


def offer_of(orders: Mapping[str, Any], seat: Seat, label: str) -> Offer:
    contracts = _ContractIds(seat)
    curves = [
        ContractCurve(contract, [CurvePoint(p["price"], p["mw"]) for p in curve["points"]])
        for curve in orders["curves"]
        for contract in contracts.within(curve)
    ]
    return Offer(curves, [_block(block, contracts) for block in orders["blocks"]], label)


def from_floor_to_cap(offer: Offer, limits: CurrencyLimits | None) -> Offer:
    """Move each curve's level ends to the auction's own floor and cap, which changes no outcome.

    The limits differ between auctions, and rise without notice after very high prices.
    """
    if limits is None:
        return offer
    curves = [
        ContractCurve(c.contract_id, _stretched(c.curve_points, limits)) for c in offer.curves
    ]
    return replace(offer, curves=curves)


def without_zero_volumes(offer: Offer) -> Offer:
    blocks = [
        msgspec.structs.replace(block, periods=[p for p in block.periods if p.volume])
        for block in offer.blocks
    ]
    return replace(offer, blocks=blocks)


def _stretched(points: list[CurvePoint], limits: CurrencyLimits) -> list[CurvePoint]:
    """A curve that slopes beyond a limit is left as it is, for the checks to refuse."""
    floor = CurvePoint(limits.min_price, points[0].volume)
    cap = CurvePoint(limits.max_price, points[-1].volume)
    bends = [
        point
        for before, point, after in zip(
            [floor, *points[:-1]], points, [*points[1:], cap], strict=True
        )
        if not before.volume == point.volume == after.volume and point not in (floor, cap)
    ]
    if any(not floor.price <= point.price <= cap.price for point in bends):
        return points
    return [floor, *bends, cap]


class _ContractIds:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._ids = {contract.span: contract.id for contract in seat.contracts}

    def within(self, period: Mapping[str, Any]) -> list[str]:
        """The contract for a period, or the shorter ones that fill it: MW are the same in each."""
        start, length = parse_time(period["start"]), round(period["minutes"] * 60)
        for step in (length, *_SHORTER_CONTRACT_SECONDS):
            spans = [(begin, begin + step) for begin in range(start, start + length, step)]
            if step <= length and all(span in self._ids for span in spans):
                return [self._ids[span] for span in spans]
        raise ImpossibleRequestError(
            f"auction {self._seat.auction.id!r} has no contracts for the {period['minutes']}"
            f" minutes from {format_time(start)}: it is for another day, or portfolio"
            f" {self._seat.portfolio.name!r} trades only longer periods"
        )


def _block(block: Mapping[str, Any], contracts: _ContractIds) -> OfferedBlock:
    return OfferedBlock(
        name=block["name"],
        price=block["price"],
        minimum_acceptance_ratio=1,  # A part of a profile has no signal that would cause it.
        exclusive_group=block["exclusive_group"],
        periods=[
            BlockPeriod(contract, period["mw"])
            for period in block["periods"]
            for contract in contracts.within(period)
        ],
    )
