"""The market's equilibrium, and three ways of reaching it round by round."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from scipy.optimize import brentq

from flexcast.models.errors import ImpossibleRequestError
from flexcast.models.negotiation.curves import Demand, asking_price_per_mwh, offered_mwh
from flexcast.models.negotiation.scenario_file import Supplier


@dataclass(frozen=True)
class Participant:
    """A buyer, and when it takes part."""

    demand: Demand
    start_mwh: float
    joins: int = 0
    leaves: int | None = None


@dataclass(frozen=True)
class LocalMarket:
    supplier: Supplier
    demand: Demand
    """Of all the buyers who stay."""
    participants: Sequence[Participant]

    @property
    def range_mwh(self) -> tuple[float, float]:
        least, most = self.demand.range_mwh
        return max(least, self.supplier.min_mwh), min(most, self.supplier.max_mwh)

    @property
    def start_mwh(self) -> float:
        return self.within_range(sum(buyer.start_mwh for buyer in self.participants))

    def within_range(self, mwh: float) -> float:
        least, most = self.range_mwh
        return min(max(mwh, least), most)

    def gap_per_mwh(self, mwh: float) -> float:
        """e: what the buyers would pay, less what the supplier asks (57.8)."""
        return self.demand.price_per_mwh(mwh) - asking_price_per_mwh(self.supplier, mwh)


def equilibrium_mwh(market: LocalMarket) -> float:
    """The quantity at which both sides name the same price (57.4)."""
    least, most = market.range_mwh
    if least >= most:
        low, high = market.demand.range_mwh
        raise ImpossibleRequestError(
            f"No price clears this market: the buyers take {low:.4g} to {high:.4g} MWh, and the"
            f" supplier makes {market.supplier.min_mwh:.4g} to {market.supplier.max_mwh:.4g}."
        )
    if market.gap_per_mwh(least) < 0:
        raise _no_equilibrium(market, least, "least")
    if market.gap_per_mwh(most) > 0:
        raise _no_equilibrium(market, most, "most")
    return brentq(market.gap_per_mwh, least, most, xtol=1e-15, maxiter=500)


def _no_equilibrium(market: LocalMarket, mwh: float, end: str) -> ImpossibleRequestError:
    return ImpossibleRequestError(
        f"No price clears this market: for the {end} that can be traded, {mwh:.4g} MWh, the buyers"
        f" would spend {market.demand.price_per_mwh(mwh) * mwh:.4g} and the supplier asks"
        f" {asking_price_per_mwh(market.supplier, mwh) * mwh:.4g}."
    )


def steps(market: LocalMarket, step: float) -> Iterator[Sequence[float]]:
    """The buyers, as one, change their request by θ times the gap (57.11, with h = 1)."""
    mwh = market.start_mwh
    while True:
        yield (mwh,)
        mwh = market.within_range(mwh + step * market.gap_per_mwh(mwh))


def cobweb(market: LocalMarket) -> Iterator[Sequence[float]]:
    """The supplier makes what the last price paid for, and the buyers then name the next price."""
    mwh = market.start_mwh
    while True:
        yield (mwh,)
        mwh = market.within_range(offered_mwh(market.supplier, market.demand.price_per_mwh(mwh)))


def ramps(market: LocalMarket, step: float, ramp_mwh: float) -> Iterator[Sequence[float]]:
    """Those who want more share the ramp up equally, and the others the ramp down (57.26–29).

    A buyer who is near what it wants moves the share θ of the way there. The paper moves it by
    θ of its share of the ramp or not at all, which stops short of the equilibrium.
    """
    buyers, supplier = market.participants, market.supplier
    held = [buyer.start_mwh for buyer in buyers]
    for turn in count():
        yield held
        total = sum(held)
        price = asking_price_per_mwh(supplier, max(total, supplier.min_mwh))
        wishes = [_wish_mwh(b, mwh, price, turn, step) for b, mwh in zip(buyers, held, strict=True)]
        up = min(ramp_mwh, max(supplier.max_mwh - total, 0)) / max(sum(w > 0 for w in wishes), 1)
        down = min(ramp_mwh, max(total - supplier.min_mwh, 0)) / max(sum(w < 0 for w in wishes), 1)
        held = [mwh + min(max(wish, -down), up) for mwh, wish in zip(held, wishes, strict=True)]


def _wish_mwh(buyer: Participant, held_mwh: float, price: float, turn: int, step: float) -> float:
    if buyer.leaves is not None and turn >= buyer.leaves:
        return -held_mwh
    return step * (buyer.demand.mwh(price) - held_mwh) if turn >= buyer.joins else 0.0
