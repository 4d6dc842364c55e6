"""Reading the plan of a store, as the storage and optimiser twins make it.

Given the worth λ of stored energy, each period's best move is explicit. A backward pass finds, for
a grid of λ, the content at which energy is worth that much. The plan is then followed by reading λ
off at the real content.
"""

from numba.extending import register_jitable

from flexcast.models.arrays import Floats

GRID = 32
"""A choice: about one level for each hour of a plan."""
LONGEST_PLAN_HOURS = 37
"""From 13:00 to the end of the next day, with a clock change and an hour to spare."""


@register_jitable(error_model="numpy")
def planned_kw(contents_kwh: Floats, moves_kw: Floats, step: int, content_kwh: float) -> float:
    """The move at a step of the plan. Both tables are (steps, `GRID`); contents fall with λ."""
    above = 1
    while above < GRID - 1 and contents_kwh[step, above] > content_kwh:
        above += 1
    fall = contents_kwh[step, above - 1] - contents_kwh[step, above]
    share = (contents_kwh[step, above - 1] - content_kwh) / fall if fall > 0 else 0.0
    share = min(max(share, 0.0), 1.0)
    return (1 - share) * moves_kw[step, above - 1] + share * moves_kw[step, above]
