"""The JSON of Nord Pool's auction API, as far as flexcast reads or writes it.

The names are those of Nord Pool's Auction API Starter Kit. Volumes are MW, and positive ones buy.
"""

from datetime import UTC, datetime
from typing import Any, TypeVar

import msgspec

T = TypeVar("T")

OPEN, CLOSED, RESULTS_PUBLISHED, CANCELLED = "Open", "Closed", "ResultsPublished", "Cancelled"
ACCEPTED = "Accepted"
FINAL = "Final"
BUY, SELL = "Buy", "Sell"


class _Form(msgspec.Struct, frozen=True, rename="camel"):
    pass


class Delivered(_Form, frozen=True):
    delivery_start: datetime
    delivery_end: datetime

    @property
    def span(self) -> tuple[int, int]:
        """In seconds since 1970."""
        return seconds(self.delivery_start), seconds(self.delivery_end)


class AuctionContract(Delivered, frozen=True):
    id: str


class AreaContracts(_Form, frozen=True):
    area_code: str
    contracts: list[AuctionContract] = []


class CurrencyLimits(_Form, frozen=True):
    currency_code: str
    min_price: float
    max_price: float


class PortfolioArea(_Form, frozen=True):
    code: str
    curve_min_volume_limit: float = 0.0
    curve_max_volume_limit: float = 0.0
    """Both limits are 0 where none is set."""
    auction_trading_resolution: int | None = None


class Portfolio(_Form, frozen=True):
    name: str
    currency: str | None = None
    permission: str | None = None
    areas: list[PortfolioArea] = []


class OrderType(_Form, frozen=True):
    name: str = ""


class ListedAuction(Delivered, frozen=True):
    """An entry of `GET /auctions`."""

    id: str
    close_for_bidding: datetime


class Auction(_Form, frozen=True):
    """The reply to `GET /auctions/{id}`."""

    id: str
    contracts: list[AreaContracts]
    state: str = OPEN
    close_for_bidding: datetime | None = None
    currencies: list[CurrencyLimits] = []
    portfolios: list[Portfolio] = []
    available_order_types: list[OrderType] = []


class CurvePoint(_Form, frozen=True):
    price: float
    volume: float


class ContractCurve(_Form, frozen=True):
    contract_id: str
    curve_points: list[CurvePoint]


class BlockPeriod(_Form, frozen=True):
    contract_id: str
    volume: float


class OfferedBlock(_Form, frozen=True, kw_only=True):
    name: str
    price: float
    minimum_acceptance_ratio: float
    linked_to: str | None = None
    exclusive_group: str | None = None
    is_spread_block: bool = False
    periods: list[BlockPeriod] = []


class PlacedBlock(OfferedBlock, frozen=True, kw_only=True):
    state: str = ACCEPTED


class _OfPortfolio(_Form, frozen=True):
    portfolio: str
    area_code: str


class CurveOrder(_OfPortfolio, frozen=True):
    order_id: str
    comment: str = ""
    state: str = ACCEPTED
    curves: list[ContractCurve] = []

    @property
    def live(self) -> list[ContractCurve]:
        return [] if self.state == CANCELLED else self.curves


class BlockList(_OfPortfolio, frozen=True):
    order_id: str
    comment: str = ""
    blocks: list[PlacedBlock] = []

    @property
    def live(self) -> list[PlacedBlock]:
        return [block for block in self.blocks if block.state != CANCELLED]


class PlacedOrders(_Form, frozen=True):
    """The reply to `GET /auctions/{id}/orders`."""

    curve_orders: list[CurveOrder] = []
    block_lists: list[BlockList] = []


class AuctionTrade(Delivered, frozen=True):
    trade_id: str
    contract_id: str
    volume: float
    price: float | None = None
    side: str | None = None
    status: str = FINAL


class OrderTrades(_OfPortfolio, frozen=True):
    """An entry of `GET /auctions/{id}/trades`: what the curve, or one block, traded."""

    currency_code: str | None = None
    name: str | None = None
    """The block's."""
    trades: list[AuctionTrade] = []


class CurrencyPrice(_Form, frozen=True):
    currency_code: str
    market_price: float | None = None
    status: str = FINAL


class AreaPrices(_Form, frozen=True):
    area_code: str
    prices: list[CurrencyPrice] = []


class ContractPrices(Delivered, frozen=True):
    contract_id: str
    areas: list[AreaPrices] = []


class AuctionPrices(_Form, frozen=True):
    """The reply to `GET /auctions/{id}/prices`."""

    contracts: list[ContractPrices] = []


def seconds(moment: datetime) -> int:
    """The API's times are UTC, also where they do not say so."""
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def as_form(value: Any, form: type[T]) -> T:
    """Raises msgspec.ValidationError. The API writes null for whatever it has no value for."""
    return msgspec.convert(_without_nulls(value), form, strict=False)


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_nulls(item) for name, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value
