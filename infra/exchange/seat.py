"""Where in an auction the fleet trades: its portfolio, its area, and the contracts open to them."""

from dataclasses import dataclass

from flexcast.infra.exchange.auction_forms import (
    AreaContracts,
    Auction,
    AuctionContract,
    CurrencyLimits,
    Portfolio,
    PortfolioArea,
)
from flexcast.infra.files.table import listing
from flexcast.infra.settings.exchange import ExchangeOptions
from flexcast.infra.zones import known_zone, same_zone
from flexcast.models.errors import ImpossibleRequestError, InvalidInputError

GERMAN_AREAS = ("AMP", "TBW", "TTG", "50Hz")
"""Germany is one zone, but Nord Pool takes its orders by grid operator."""


@dataclass(frozen=True)
class Seat:
    auction: Auction
    portfolio: Portfolio
    area: PortfolioArea
    contracts: list[AuctionContract]
    """Only those of the length that the portfolio may trade."""
    currency: str

    @property
    def price_limits(self) -> CurrencyLimits | None:
        return next((c for c in self.auction.currencies if c.currency_code == self.currency), None)

    def owns(self, portfolio: str, area_code: str) -> bool:
        return portfolio == self.portfolio.name and same_zone(area_code, self.area.code)


def take_seat(auction: Auction, zone: str, currency: str, options: ExchangeOptions) -> Seat:
    areas = areas_of_zone(auction, zone)
    if not areas:
        traded = listing([area.area_code for area in auction.contracts])
        raise ImpossibleRequestError(
            f"auction {auction.id!r} trades in {traded}, and not in {zone}"
        )
    portfolio = _portfolio(auction, areas, options.portfolio)
    _check_currency(auction, portfolio, currency)
    area = _area(portfolio, areas, options.area)
    limits = _listed(portfolio, area) or PortfolioArea(area.area_code)
    return Seat(auction, portfolio, limits, _tradable(area, limits), currency)


def areas_of_zone(auction: Auction, zone: str) -> list[AreaContracts]:
    codes = [zone, *GERMAN_AREAS] if known_zone(zone) == "DE-LU" else [zone]
    return [a for a in auction.contracts if any(same_zone(a.area_code, code) for code in codes)]


def _listed(portfolio: Portfolio, area: AreaContracts) -> PortfolioArea | None:
    return next((one for one in portfolio.areas if same_zone(one.code, area.area_code)), None)


def _open_to(portfolio: Portfolio, areas: list[AreaContracts]) -> list[AreaContracts]:
    return [area for area in areas if not portfolio.areas or _listed(portfolio, area)]


def _portfolio(auction: Auction, areas: list[AreaContracts], name: str | None) -> Portfolio:
    if name is not None and not auction.portfolios:
        return Portfolio(name)
    fitting = [
        one for one in auction.portfolios if one.name == name or (not name and _open_to(one, areas))
    ]
    if len(fitting) != 1:
        names = [one.name for one in auction.portfolios]
        choices = f": the auction lists {listing(names)}" if names else ""
        raise InvalidInputError(
            f"name the portfolio under [exchange], or to an export with --portfolio{choices}"
        )
    return fitting[0]


def _check_currency(auction: Auction, portfolio: Portfolio, currency: str) -> None:
    if portfolio.currency not in (None, currency):
        raise ImpossibleRequestError(
            f"portfolio {portfolio.name!r} trades in {portfolio.currency},"
            f" and the bid is in {currency}"
        )
    codes = [limits.currency_code for limits in auction.currencies]
    if codes and currency not in codes:
        raise ImpossibleRequestError(
            f"auction {auction.id!r} trades in {listing(codes)}, and the bid is in {currency}"
        )


def _area(portfolio: Portfolio, areas: list[AreaContracts], code: str | None) -> AreaContracts:
    allowed = _open_to(portfolio, areas)
    if not allowed:
        raise ImpossibleRequestError(
            f"portfolio {portfolio.name!r} trades in {listing([a.code for a in portfolio.areas])},"
            f" and not in {listing([area.area_code for area in areas])}"
        )
    fitting = [area for area in allowed if code is None or same_zone(area.area_code, code)]
    if len(fitting) != 1:
        raise InvalidInputError(
            "name the area under [exchange], or to an export with --area: portfolio"
            f" {portfolio.name!r} can trade in {listing([area.area_code for area in allowed])}"
        )
    return fitting[0]


def _tradable(area: AreaContracts, limits: PortfolioArea) -> list[AuctionContract]:
    if not (resolution := limits.auction_trading_resolution):
        return area.contracts
    # Its unit is not published. No contract is as short as 60 s, so up to that it is minutes.
    length_seconds = resolution * 60 if resolution <= 60 else resolution
    return [c for c in area.contracts if c.span[1] - c.span[0] == length_seconds]
