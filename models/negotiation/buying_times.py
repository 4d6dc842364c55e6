"""When a buyer with a store should buy, given a price for each period (57.19–25)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from flexcast.models.arrays import Floats
from flexcast.models.errors import ImpossibleRequestError
from flexcast.models.negotiation.curves import total_cost
from flexcast.models.negotiation.scenario_file import Storage, Supplier


@dataclass(frozen=True)
class Purchases:
    mwh: Floats
    level_mwh: Floats
    """At the end of each period."""
    cost: float
    cost_without_store: float
    supply_cost: float
    """What these purchases cost on the supplier's curve, which rises when all buy at once."""
    even_supply_cost: float
    """The same for equal purchases in every period, which is the least possible (57.36)."""


def plan_purchases(storage: Storage, supplier: Supplier) -> Purchases:
    """The cheapest purchases that meet the need and leave the store as they found it."""
    need_mwh, price_per_mwh = np.array(storage.need_mwh), np.array(storage.price_per_mwh)
    least_mwh = np.cumsum(need_mwh) - storage.level_mwh
    most_mwh = least_mwh + storage.capacity_mwh
    least_mwh[-1] = most_mwh[-1] = need_mwh.sum()
    solved = milp(
        price_per_mwh,
        constraints=LinearConstraint(np.tri(len(need_mwh)), least_mwh, most_mwh),
        bounds=Bounds(storage.min_purchase_mwh, storage.max_purchase_mwh),
    )
    if not solved.success:
        raise ImpossibleRequestError(
            f"No purchases of {storage.min_purchase_mwh:g} to {storage.max_purchase_mwh:g} MWh a"
            f" period meet the need with a store of {storage.capacity_mwh:g} MWh, which must end"
            f" as it began, at {storage.level_mwh:g}."
        )
    return Purchases(
        mwh=solved.x + 0.0,
        level_mwh=np.maximum(storage.level_mwh + np.cumsum(solved.x - need_mwh), 0.0),
        cost=float(solved.fun),
        cost_without_store=float(price_per_mwh @ need_mwh),
        supply_cost=sum(total_cost(supplier, float(mwh)) for mwh in solved.x),
        even_supply_cost=len(need_mwh) * total_cost(supplier, float(need_mwh.mean())),
    )
