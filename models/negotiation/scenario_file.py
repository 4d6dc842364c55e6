"""What a scenario file says. The defaults of `Supplier` are Costa and Lemos's example."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct

LARGEST = 1e9
MAX_ROUNDS = 20_000
MAX_BUYERS = 100
MAX_PERIODS = 1000
"""Choices, which keep a scenario's sums finite and bound its work."""

Positive: TypeAlias = Annotated[float, Meta(ge=1 / LARGEST, le=LARGEST)]
Amount: TypeAlias = Annotated[float, Meta(ge=0, le=LARGEST)]
Price: TypeAlias = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Round: TypeAlias = Annotated[int, Meta(ge=0, le=MAX_ROUNDS)]


class Supplier(Struct, frozen=True, forbid_unknown_fields=True):
    fixed_cost: Amount = 10.0
    """c_o."""
    running_cost_per_mwh: Positive = 1.0
    """c_v."""
    losses_per_mwh: Amount = 0.06
    """α: how much each further MWh raises the running cost, as a share of it."""
    profit_per_mwh: Amount = 0.3
    """g."""
    min_mwh: Positive = 1e-6
    max_mwh: Positive = 1e6

    def __post_init__(self) -> None:
        if self.min_mwh >= self.max_mwh:
            raise ValueError("min_mwh must be below max_mwh")


class Buyer(Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, Meta(pattern=r"\A[^\x00-\x1f\x7f-\x9f]{1,60}\Z")]
    budget: Positive
    """β."""
    start_mwh: Positive = 1.0
    joins: Round = 0
    """Until this round it holds its first quantity."""
    leaves: Round | None = None
    """From this round it gives up all that it buys."""


class Rules(Struct, frozen=True, forbid_unknown_fields=True):
    method: Literal["steps", "cobweb", "ramps"] = "steps"
    step: Positive | None = None
    """θ. Left out, one that converges is found."""
    ramp_mwh: Positive | None = None
    """Δ: the most that production changes in one round."""
    rounds: Annotated[int, Meta(ge=1, le=MAX_ROUNDS)] = 5000

    def __post_init__(self) -> None:
        if (self.method == "ramps") != (self.ramp_mwh is not None):
            raise ValueError('ramp_mwh and method = "ramps" go together')
        if self.method == "cobweb" and self.step is not None:
            raise ValueError("the cobweb has no step")
        if self.method == "ramps" and self.step is not None and self.step > 1:
            raise ValueError("with ramps, step is a share: at most 1")


class Storage(Struct, frozen=True, forbid_unknown_fields=True):
    """A buyer with a store, who faces a fixed price for each period."""

    need_mwh: Annotated[tuple[Amount, ...], Meta(min_length=1, max_length=MAX_PERIODS)]
    price_per_mwh: tuple[Price, ...]
    capacity_mwh: Amount
    level_mwh: Amount = 0.0
    min_purchase_mwh: Amount = 0.0
    max_purchase_mwh: Amount = LARGEST

    def __post_init__(self) -> None:
        if len(self.price_per_mwh) != len(self.need_mwh):
            raise ValueError("price_per_mwh and need_mwh must be equally long")
        if self.level_mwh > self.capacity_mwh:
            raise ValueError("level_mwh is above capacity_mwh")
        if self.min_purchase_mwh > self.max_purchase_mwh:
            raise ValueError("min_purchase_mwh is above max_purchase_mwh")


class Scenario(Struct, frozen=True, forbid_unknown_fields=True):
    supplier: Supplier = Supplier()
    negotiation: Rules = Rules()
    buyers: Annotated[tuple[Buyer, ...], Meta(max_length=MAX_BUYERS)] = ()
    storage: Storage | None = None

    def __post_init__(self) -> None:
        rules = self.negotiation
        changes = [max(buyer.joins, buyer.leaves or 0) for buyer in self.buyers]
        if len({buyer.name for buyer in self.buyers}) < len(self.buyers):
            raise ValueError("two buyers have the same name")
        if rules.method != "ramps" and any(b.joins or b.leaves is not None for b in self.buyers):
            raise ValueError('buyers can join and leave only with method = "ramps"')
        if max(changes, default=0) >= rules.rounds:
            raise ValueError(f"a buyer joins or leaves after the last of {rules.rounds} rounds")
        if self.buyers and all(buyer.leaves is not None for buyer in self.buyers):
            raise ValueError("at least one buyer must stay")
