"""Hold an offer to the auction's own limits, before any part of it is sent."""

from collections.abc import Iterator
from itertools import pairwise
from math import isclose

from flexcast.infra.exchange.auction_forms import OPEN, ContractCurve, OfferedBlock
from flexcast.infra.exchange.order_bodies import Offer
from flexcast.infra.exchange.seat import Seat
from flexcast.models.errors import ImpossibleRequestError

# From Nord Pool's product specifications.
VOLUME_STEP_MW = 0.1
PRICE_STEP_PER_MWH = 0.01
CURVE_POINTS = range(2, 201)


def check_offer(offer: Offer, seat: Seat) -> None:
    """Refuse, with the first limit that the offer breaks."""
    if breach := next(_breaches(offer, seat), None):
        raise ImpossibleRequestError(f"auction {seat.auction.id!r} cannot take the bid: {breach}")


def is_in_steps(value: float, step: float) -> bool:
    return isclose(value / step, round(value / step), rel_tol=0, abs_tol=1e-6)


def _breaches(offer: Offer, seat: Seat) -> Iterator[str]:
    if seat.auction.state != OPEN:
        yield f"it is not open for orders: its state is {seat.auction.state!r}"
    if (seat.portfolio.permission or "").lower() in ("none", "read"):
        yield f"this user may not place orders for portfolio {seat.portfolio.name!r}"
    order_types = " ".join(kind.name for kind in seat.auction.available_order_types).lower()
    if offer.blocks and "curve" in order_types and "block" not in order_types:
        yield "it takes no blocks: set max_blocks = 0 under [market], and bid again"
    for curve in offer.curves:
        yield from _curve_breaches(curve, seat)
    for block in offer.blocks:
        yield from _block_breaches(block, seat)


def _curve_breaches(curve: ContractCurve, seat: Seat) -> Iterator[str]:
    name, points = f"the curve for {curve.contract_id}", curve.curve_points
    if len(points) not in CURVE_POINTS:
        yield f"{name} has {len(points)} points, not {CURVE_POINTS[0]} to {CURVE_POINTS[-1]}"
    if any(a.price > b.price or a.volume < b.volume for a, b in pairwise(points)):
        yield f"{name} buys more at a higher price"
    yield from _step_breaches(name, [p.price for p in points], [p.volume for p in points])
    low, high, limits = points[0].price, points[-1].price, seat.price_limits
    if limits and (low, high) != (limits.min_price, limits.max_price):
        yield (
            f"{name} runs from {low:g} to {high:g} {seat.currency}, and the auction's limits are"
            f" {limits.min_price:g} and {limits.max_price:g}: set price_floor_per_mwh and"
            " price_cap_per_mwh under [market], and bid again"
        )
    least_mw, most_mw = seat.area.curve_min_volume_limit, seat.area.curve_max_volume_limit
    for point in points:
        if (least_mw or most_mw) and not least_mw <= point.volume <= most_mw:
            yield (
                f"{name} has {point.volume:g} MW, and portfolio {seat.portfolio.name!r} is limited"
                f" to between {least_mw:g} and {most_mw:g} MW"
            )


def _block_breaches(block: OfferedBlock, seat: Seat) -> Iterator[str]:
    name, limits = f"block {block.name!r}", seat.price_limits
    yield from _step_breaches(name, [block.price], [period.volume for period in block.periods])
    if limits and not limits.min_price <= block.price <= limits.max_price:
        yield (
            f"{name} has the price {block.price:g} {seat.currency}, and the auction's limits are"
            f" {limits.min_price:g} and {limits.max_price:g}: set price_floor_per_mwh and"
            " price_cap_per_mwh under [market], and bid again"
        )


def _step_breaches(name: str, prices: list[float], volumes_mw: list[float]) -> Iterator[str]:
    for mw in volumes_mw:
        if not is_in_steps(mw, VOLUME_STEP_MW):
            yield (
                f"{name} has {mw:g} MW, and volumes go in steps of {VOLUME_STEP_MW}:"
                f" set lot_mw = {VOLUME_STEP_MW} under [market], and bid again"
            )
    for price in prices:
        if not is_in_steps(price, PRICE_STEP_PER_MWH):
            yield f"{name} has the price {price}, and prices go in steps of {PRICE_STEP_PER_MWH}"
