"""Whether values are running totals, judged by how they move from row to row."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from flexcast.infra.files.layout.column_units import FAR_ABOVE_STEPS
from flexcast.infra.files.series.rows import Rows, run_starts

# These are choices. Use falls about as often as it rises, so that even a dozen rises in a row
# are rare; a counter that resets each day falls once in 24 steps or more.
RISES_PER_FALL = 8
RISES_PER_FALL_IF_CERTAIN = 50
STEADY_RISES = 24
CERTAIN_EVIDENCE = ((12, 100), (3, 1000))
"""Pairs of a number of rises, and how many times its steps the total must then be."""
FEWEST_FALLS = 4


class Movement(IntEnum):
    UP_AND_DOWN = 0
    STANDING = 1
    """Above zero, and without a change."""
    RISING = 2
    """Too few values to tell more."""
    STEADILY_RISING = 3
    FAR_ABOVE_STEPS = 4
    CERTAINLY_A_TOTAL = 5


def movements(pieces: Iterable[Rows]) -> set[Movement]:
    """Those of the assets' channels. One that hardly moves has none."""
    found: set[Movement] = set()
    for piece in pieces:
        rows = piece[~np.isnan(piece["value"])]
        if not len(rows):
            continue
        rows = rows.take(np.lexsort((rows["label"], rows["key"])))
        starts = run_starts(rows["key"], rows["label"])
        series, level = np.cumsum(starts) - 1, rows["value"]
        with np.errstate(invalid="ignore", over="ignore"):  # Infinite values are refused later.
            step = np.where(starts, 0, level - np.roll(level, 1))
            factors = (FAR_ABOVE_STEPS, *(factor for _, factor in CERTAIN_EVIDENCE))
            small = [(step > 0) & (step * factor <= level) for factor in factors]
        counts = [np.bincount(series, moved).tolist() for moved in (step > 0, step < 0, *small)]
        judged = (_movement(*each) for each in zip(*counts, strict=True))
        lowest, highest = (
            f.reduceat(level, np.flatnonzero(starts)) for f in (np.minimum, np.maximum)
        )
        if ((lowest == highest) & (lowest > 0) & (np.bincount(series) > 2)).any():
            found.add(Movement.STANDING)
        found.update(movement for movement in judged if movement is not None)
    return found


def _movement(rises: float, falls: float, far_above: float, *smaller: float) -> Movement | None:
    """The last arguments count the rises that are small beside the total, by each factor."""
    if rises < RISES_PER_FALL * falls or not rises:
        is_lively = falls >= FEWEST_FALLS and 3 * falls >= rises
        return Movement.UP_AND_DOWN if is_lively else None
    if rises >= RISES_PER_FALL_IF_CERTAIN * falls:
        for (fewest, _), small in zip(CERTAIN_EVIDENCE, smaller, strict=True):
            if small >= fewest and 2 * small > rises:
                return Movement.CERTAINLY_A_TOTAL
    if 2 * far_above > rises >= 2:
        return Movement.FAR_ABOVE_STEPS
    return Movement.STEADILY_RISING if rises >= STEADY_RISES else Movement.RISING
