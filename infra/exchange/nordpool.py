"""A day's orders as the bodies that Nord Pool's auction API takes.

Contract ids are never made up: they come from the auction's description, the reply to
`GET /auctions/{id}`. The field names are those of Nord Pool's Auction API Starter Kit.
"""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from flexcast.infra.files.containers import documents
from flexcast.infra.files.containers.text import find_encoding
from flexcast.infra.files.table import RowError, listing
from flexcast.infra.messages.timestamps import format_time, parse_time
from flexcast.infra.zones import same_zone
from flexcast.models.errors import ImpossibleRequestError, InvalidInputError

Body = dict[str, Any]


class Contract(msgspec.Struct, frozen=True, rename="camel"):
    id: str
    delivery_start: datetime
    delivery_end: datetime


class Contracts(msgspec.Struct, frozen=True, rename="camel"):
    """An area's contracts."""

    area_code: str
    contracts: list[Contract]


class PriceLimits(msgspec.Struct, frozen=True, rename="camel"):
    currency_code: str
    min_price: float
    max_price: float


class Portfolio(msgspec.Struct, frozen=True):
    name: str
    currency: str | None = None


class Auction(msgspec.Struct, frozen=True):
    id: str
    contracts: list[Contracts]
    currencies: list[PriceLimits] = []
    portfolios: list[Portfolio] = []


def read_auction(path: Path, zone: str) -> Auction:
    """Older descriptions list contracts without an area; those are taken to be for `zone`."""
    try:
        values = documents.parse_json(documents.read_text(path, find_encoding(path, None)))
        if len(values) != 1 or not documents.have_field(values, "contracts"):
            raise InvalidInputError("it must describe one auction, with its contracts")
        contracts = documents.shaped(values[0]["contracts"], list[Body], "Nord Pool")
        if not documents.have_field(contracts, "areaCode"):
            contracts = [{"areaCode": zone, "contracts": contracts}]
        return documents.shaped(values[0] | {"contracts": contracts}, Auction, "Nord Pool")
    except RowError as error:
        raise InvalidInputError(f"{path}, line {error.number}: {error}") from None
    except InvalidInputError as error:
        raise InvalidInputError(f"{path}: {error}") from None


def covers(auction: Auction, orders: Mapping[str, Any]) -> bool:
    """Whether the auction is for the day of these orders."""
    starts = {_seconds(c.delivery_start) for area in auction.contracts for c in area.contracts}
    return any(parse_time(curve["start"]) in starts for curve in orders["curves"])


def order_bodies(
    orders: Mapping[str, Any], auction: Auction, zone: str, currency: str, portfolio: str | None
) -> dict[str, Body | None]:
    """The bodies for `POST /curveorders` ("curve") and `/blockorders` ("block", if there are any).

    `orders` is one day of `export bids`. `portfolio` may be None if the auction lists only one.
    """
    area = _area(auction, zone)
    contracts = _ContractIds(auction.id, area)
    _check_limits(orders, auction, currency)
    common = {
        "auctionId": auction.id,
        "portfolio": _portfolio(auction, portfolio, currency),
        "areaCode": area.area_code,
        "comment": f"flexcast {orders['day']}",
    }
    curves = [
        {"contractId": contract, "curvePoints": _points(curve)}
        for curve in orders["curves"]
        for contract in contracts.within(curve)
    ]
    blocks = [_block(block, contracts) for block in orders["blocks"]]
    return {
        "curve": common | {"curves": curves},
        "block": common | {"blocks": blocks} if blocks else None,
    }


class _ContractIds:
    def __init__(self, auction_id: str, area: Contracts) -> None:
        self._auction_id = auction_id
        self._ids = {
            (_seconds(c.delivery_start), _seconds(c.delivery_end)): c.id for c in area.contracts
        }

    def within(self, period: Mapping[str, Any]) -> list[str]:
        """The contract for a period, or the shorter ones that fill it: MW are the same in each."""
        start, length = parse_time(period["start"]), round(period["minutes"] * 60)
        for step in (length, 1800, 900):
            spans = [(begin, begin + step) for begin in range(start, start + length, step)]
            if step <= length and all(span in self._ids for span in spans):
                return [self._ids[span] for span in spans]
        raise ImpossibleRequestError(
            f"auction {self._auction_id!r} has no contracts for the {period['minutes']} minutes "
            f"from {format_time(start)}: it is for another day, or trades longer periods"
        )


def _seconds(moment: datetime) -> int:
    """The API's times are UTC, also where they do not say so."""
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _area(auction: Auction, zone: str) -> Contracts:
    for area in auction.contracts:
        if same_zone(area.area_code, zone):
            return area
    areas = listing([area.area_code for area in auction.contracts])
    raise ImpossibleRequestError(f"auction {auction.id!r} trades in {areas}, and not in {zone}")


def _portfolio(auction: Auction, name: str | None, currency: str) -> str:
    listed = {portfolio.name: portfolio for portfolio in auction.portfolios}
    if name is None and len(listed) == 1:
        (name,) = listed
    if name is None or (listed and name not in listed):
        choices = f": the auction lists {listing(list(listed))}" if listed else ""
        raise InvalidInputError(f"name the portfolio with --portfolio{choices}")
    if name in listed and listed[name].currency not in (None, currency):
        raise ImpossibleRequestError(
            f"portfolio {name!r} trades in {listed[name].currency}, and the bid is in {currency}"
        )
    return name


def _check_limits(orders: Mapping[str, Any], auction: Auction, currency: str) -> None:
    """A curve must run from the auction's floor to its cap exactly."""
    for limits in (one for one in auction.currencies if one.currency_code == currency):
        for curve in orders["curves"]:
            low, high = curve["points"][0]["price"], curve["points"][-1]["price"]
            if (low, high) != (limits.min_price, limits.max_price):
                raise ImpossibleRequestError(
                    f"the bid runs from {low:g} to {high:g} {currency}, and the auction's limits "
                    f"are {limits.min_price:g} and {limits.max_price:g}: set price_floor and "
                    "price_cap under [market], and bid again"
                )


def _points(curve: Mapping[str, Any]) -> list[Body]:
    return [{"price": point["price"], "volume": point["mw"]} for point in curve["points"]]


def _block(block: Mapping[str, Any], contracts: _ContractIds) -> Body:
    return {
        "name": block["name"],
        "price": block["price"],
        "minimumAcceptanceRatio": 1,  # A part of a profile has no signal that would cause it.
        "linkedTo": None,
        "exclusiveGroup": block["exclusive_group"],
        "isSpreadBlock": False,
        "periods": [
            {"contractId": contract, "volume": period["mw"]}
            for period in block["periods"]
            for contract in contracts.within(period)
        ],
    }
