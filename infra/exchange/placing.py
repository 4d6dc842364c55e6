"""Make the exchange hold exactly one offer, whatever it held before.

Nothing is remembered about what was sent. Each round reads the portfolio's orders, and sends only
what differs, so a time-out, a lost reply or a crash at any point is mended by doing it again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from time import sleep

from flexcast.infra.exchange.auction_client import AuctionClient
from flexcast.infra.exchange.auction_forms import (
    BlockList,
    ContractCurve,
    CurveOrder,
    OfferedBlock,
    PlacedOrders,
)
from flexcast.infra.exchange.order_bodies import COMMENT_PREFIX, Offer
from flexcast.infra.exchange.order_limits import check_offer
from flexcast.infra.exchange.seat import Seat
from flexcast.models.errors import FlexcastError, ImpossibleRequestError, UnavailableError

ROUNDS = 5
"""A choice: a round to send, one to read back, and three for mishaps."""


@dataclass(frozen=True)
class _Change:
    part: str
    """Either "curves" or "blocks"."""
    order_id: str | None
    """None places a new order."""
    offer: Offer


def place(client: AuctionClient, seat: Seat, offer: Offer) -> None:
    """Return once the portfolio's orders have been read back, and are this offer."""
    failure: FlexcastError = UnavailableError("the orders read back are not those that were sent")
    refused_at: PlacedOrders | None = None
    has_sent = False
    for round_number in range(1, ROUNDS + 1):
        try:
            held = read_back(client, seat)
            if not (changes := list(_changes(held, offer))):
                return
            if held == refused_at or round_number == ROUNDS:
                break
            check_offer(offer, seat)
            has_sent = True
            if refusal := _send(client, seat, changes):
                # A request that was given up on may have landed since, and be the cause.
                failure, refused_at = refusal, held
        except UnavailableError as error:
            failure = error
            if round_number < ROUNDS:
                # The request may still be on its way, and would then be placed twice.
                sleep(client.options.timeout_seconds)
    if has_sent:
        raise type(failure)(f"{failure}. Some of the orders may be live at the exchange")
    raise failure


def holds(client: AuctionClient, seat: Seat, offer: Offer) -> bool:
    """Whether the portfolio's live orders are this offer, and nothing else."""
    held = read_back(client, seat)
    return not any(_foreign(held)) and not any(_changes(held, offer))


def read_back(client: AuctionClient, seat: Seat) -> PlacedOrders:
    """The orders of the seat's portfolio and area, cancelled ones too."""
    placed = client.orders(seat.auction.id, seat.portfolio.name)
    return PlacedOrders(
        [order for order in placed.curve_orders if seat.owns(order.portfolio, order.area_code)],
        [order for order in placed.block_lists if seat.owns(order.portfolio, order.area_code)],
    )


def _send(
    client: AuctionClient, seat: Seat, changes: list[_Change]
) -> ImpossibleRequestError | None:
    """Stops at the first change that the exchange refuses, and returns that refusal."""
    try:
        for change in changes:
            if change.order_id is None:
                client.place(change.part, change.offer.new_order(change.part, seat))
            else:
                client.change(change.part, change.order_id, change.offer.changes(change.part))
    except ImpossibleRequestError as refusal:
        return refusal
    return None


def _changes(held: PlacedOrders, offer: Offer) -> Iterator[_Change]:
    """The curve goes first: it has most of the energy, should the gate close in between."""
    foreign = _foreign(held)
    if foreign and (offer.curves or offer.blocks):
        raise ImpossibleRequestError(
            f"portfolio {foreign[0].portfolio!r} has order {foreign[0].order_id}, which flexcast"
            " did not place: let it stand for this bid, or cancel it at the exchange and bid again"
        )
    yield from _changes_of("curves", [o for o in held.curve_orders if o not in foreign], offer)
    yield from _changes_of("blocks", [o for o in held.block_lists if o not in foreign], offer)


def _changes_of(
    part: str, orders: Sequence[CurveOrder | BlockList], offer: Offer
) -> Iterator[_Change]:
    """One order is kept or changed, and any others are cancelled first."""
    wanted = _terms(getattr(offer, part))
    ranked = sorted(orders, key=lambda order: (_terms(order.live) != wanted, not order.live))
    for surplus in ranked[1:]:
        if surplus.live:
            yield _Change(part, surplus.order_id, replace(offer, curves=[], blocks=[]))
    if wanted != (_terms(ranked[0].live) if ranked else []):
        yield _Change(part, ranked[0].order_id if ranked else None, offer)


def _foreign(held: PlacedOrders) -> list[CurveOrder | BlockList]:
    orders: list[CurveOrder | BlockList] = [*held.curve_orders, *held.block_lists]
    return [one for one in orders if one.live and not one.comment.startswith(COMMENT_PREFIX)]


def _terms(entries: Sequence[ContractCurve | OfferedBlock]) -> list[tuple[object, ...]]:
    """What decides the outcome, whichever way the exchange orders or pads its lists."""
    return sorted(
        (entry.contract_id, sorted((p.price, -p.volume) for p in entry.curve_points))
        if isinstance(entry, ContractCurve)
        else (
            entry.name,
            entry.price,
            entry.minimum_acceptance_ratio,
            entry.exclusive_group or "",
            sorted((p.contract_id, p.volume) for p in entry.periods if p.volume),
        )
        for entry in entries
        if not isinstance(entry, ContractCurve) or entry.curve_points
    )
