"""The rough baseline that the online update keeps for itself.

It is a running mean, for each hour of working days and of days off, of the load with the modelled
response taken out. Prices have a daily shape too, so an error in the parameters soaks into those
means, which then confirm it. The routine therefore also keeps how the response that it took out
depends on the parameters, and is corrected whenever they are.
"""

import math

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats

PARAMETERS = 7
_BLOCK_HOURS = 3
_MEMORY_DAYS = 12.0
"""Choices: blocks keep the stored track short, and the memory is about the baseline's."""

# 48 means in kW, the days measured of each kind, then the derivatives for each block of hours.
_DAYS, _DERIVATIVES = 48, 50
ROUTINE_LENGTH = _DERIVATIVES + 24 // _BLOCK_HOURS * PARAMETERS


def new_routine() -> Floats:
    routine = np.zeros(ROUTINE_LENGTH)
    routine[:_DAYS] = np.nan
    return routine


@njit(cache=True)
def expected_kw(routine: Floats, hour: int, day_off: int) -> tuple[float, float]:
    """The mean, or NaN, and the days behind it. An unseen kind of day borrows from the other."""
    kind = 1 - day_off if math.isnan(routine[24 * day_off + hour]) else day_off
    return routine[24 * kind + hour], max(routine[_DAYS + kind], 1.0)


@njit(cache=True)
def absorbed(routine: Floats, hour: int, parameter: int) -> float:
    """How much more response the mean would have had taken out, for each unit of a parameter."""
    return routine[_DERIVATIVES + hour // _BLOCK_HOURS * PARAMETERS + parameter]


@njit(cache=True)
def revise(routine: Floats, correction: Floats) -> None:
    """Make the means what they would have been with the corrected parameters."""
    for first in range(0, 24, _BLOCK_HOURS):
        shift_kw = 0.0
        for i in range(PARAMETERS):
            shift_kw += absorbed(routine, first, i) * correction[i]
        for hour in range(first, first + _BLOCK_HOURS):
            routine[hour] -= shift_kw
            routine[24 + hour] -= shift_kw


@njit(cache=True)
def take_in(
    routine: Floats, hour: int, day_off: int, unmoved_kw: float, derivatives: Floats, hours: float
) -> None:
    """Add one period's load less its response, with that response's derivatives."""
    cell, kind = 24 * day_off + hour, _DAYS + day_off
    routine[kind] = min(routine[kind] + hours / 24.0, _MEMORY_DAYS)
    if math.isnan(routine[cell]):
        routine[cell] = unmoved_kw
    routine[cell] += (unmoved_kw - routine[cell]) * hours / math.ceil(routine[kind])
    days = min(math.ceil(routine[_DAYS] + routine[_DAYS + 1]), _MEMORY_DAYS)
    block = _DERIVATIVES + hour // _BLOCK_HOURS * PARAMETERS
    for i in range(PARAMETERS):
        routine[block + i] += (derivatives[i] - routine[block + i]) * hours / (_BLOCK_HOURS * days)
