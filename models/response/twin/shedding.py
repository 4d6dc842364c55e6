"""The shedding twin: it uses less for as long as the price is high, and never makes up for it.

    change_t = −power · busy_t · (S(price_t) − S(0)) / 2,   S(p) = s((p − threshold) / softness)

busy is the baseline over its mean, and s(z) = z / √(1 + z²). The threshold may have either sign.
"""

import math

from numba.extending import register_jitable

from flexcast.models.arrays import Floats
from flexcast.models.response.twin.design import POWER_KW, SOFTNESS_PER_MWH, THRESHOLD_PER_MWH


@register_jitable(error_model="numpy")
def run_shedding(row: Floats, price: Floats, busy: Floats, change_kw: Floats) -> None:
    """Fill in `change_kw`."""
    softness, threshold = row[SOFTNESS_PER_MWH], row[THRESHOLD_PER_MWH]
    usual = -threshold / math.sqrt(softness**2 + threshold**2)
    for t in range(len(change_kw)):
        above = price[t] - threshold
        shed = above / math.sqrt(softness**2 + above**2) - usual
        change_kw[t] = -row[POWER_KW] * busy[t] * shed / 2
