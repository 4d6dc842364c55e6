"""The published rules for an order. They share no code with the client's own checks."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal

from flexcast.infra.exchange.auction_forms import ContractCurve, OfferedBlock
from flexcast.web.practice.programme import PracticeAuction

# From Nord Pool's product specifications.
LOT_MW = Decimal("0.1")
TICK_PER_MWH = Decimal("0.01")
MOST_POINTS = 200
MOST_BLOCKS_IN_A_GROUP = 24


class RefusedRequestError(Exception):
    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


def check_curves(curves: Sequence[ContractCurve], auction: PracticeAuction, most_mw: float) -> None:
    _check_contracts((curve.contract_id for curve in curves), auction)
    for curve in curves:
        prices = [point.price for point in curve.curve_points]
        volumes = [point.volume for point in curve.curve_points]
        _require(2 <= len(prices) <= MOST_POINTS, f"A curve has 2 to {MOST_POINTS} points.")
        _require(
            (prices[0], prices[-1]) == (auction.limits.min_price, auction.limits.max_price),
            "A curve runs from the minimum price to the maximum price.",
        )
        _require(
            prices == sorted(prices) and volumes == sorted(volumes, reverse=True),
            "A curve's prices rise, and its volume never does.",
        )
        _require(max(map(abs, volumes)) <= most_mw, f"The portfolio is limited to {most_mw:g} MW.")
        _check_steps(prices, volumes)


def check_blocks(blocks: Sequence[OfferedBlock], auction: PracticeAuction) -> None:
    _require(len({block.name for block in blocks}) == len(blocks), "Each block has its own name.")
    groups = Counter(block.exclusive_group for block in blocks if block.exclusive_group)
    _require(
        max(groups.values(), default=0) <= MOST_BLOCKS_IN_A_GROUP,
        f"An exclusive group has at most {MOST_BLOCKS_IN_A_GROUP} blocks.",
    )
    for block in blocks:
        volumes = [period.volume for period in block.periods]
        _check_contracts((period.contract_id for period in block.periods), auction)
        _require(any(volumes) and min(volumes) * max(volumes) >= 0, "A block buys, or it sells.")
        _require(
            auction.limits.min_price <= block.price <= auction.limits.max_price,
            "A block's price lies between the minimum and the maximum price.",
        )
        _require(
            block.minimum_acceptance_ratio == 1 and not (block.linked_to or block.is_spread_block),
            "The practice exchange takes no curtailable, linked or spread blocks.",
        )
        _check_steps([block.price], volumes)


def _check_contracts(ids: Iterable[str], auction: PracticeAuction) -> None:
    known = {contract.id for contract in auction.contracts}
    for contract_id, count in Counter(ids).items():
        _require(contract_id in known, f"The auction has no contract {contract_id}.")
        _require(count == 1, f"Contract {contract_id} is given twice.")


def _check_steps(prices: list[float], volumes_mw: list[float]) -> None:
    for values, step in ((prices, TICK_PER_MWH), (volumes_mw, LOT_MW)):
        for value in values:
            steps = Decimal(str(value)) / step
            _require(
                steps.is_finite() and steps == steps.to_integral_value(),
                f"{value} is no multiple of {step}.",
            )


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise RefusedRequestError(rule)
