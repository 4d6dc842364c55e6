"""A twin's parameters, as one flat row that is cheap to store, to stack and to search over."""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.timeline import HOURS_OF_ROUTINE

NONE, STORAGE, RULE_AHEAD, RULE_BEHIND, RULE_DAY, RULE_FADING, SHEDDING = range(7)
"""The kinds. A rule judges the price by the coming hours, the last ones, the day's, or a fading
mean of the past. With a long memory, that is a rule on the price itself."""

(
    KIND,
    CAPACITY_KWH,
    POWER_KW,
    SOFTNESS_PER_MWH,
    THRESHOLD_PER_MWH,
    WINDOW_HOURS,
    NOTICE_PER_MWH,
    LAG_HOURS,
    TIDE_SINE,
    TIDE_COSINE,
    KW_PER_C,
    MEAN_C,
) = range(12)
ROUTINE_KW = slice(MEAN_C + 1, MEAN_C + 1 + HOURS_OF_ROUTINE)
"""Use under a flat price at `MEAN_C`, by hour of the routine."""
FLOOR_KW = slice(ROUTINE_KW.stop, ROUTINE_KW.stop + 24)
CEILING_KW = slice(FLOOR_KW.stop, FLOOR_KW.stop + 24)
"""The least and the most that the asset can use, by hour of the day."""
ROW_LENGTH = CEILING_KW.stop

_NAMES = {
    "twin_capacity_kwh": CAPACITY_KWH,
    "twin_power_kw": POWER_KW,
    "twin_softness_per_mwh": SOFTNESS_PER_MWH,
    "twin_threshold_per_mwh": THRESHOLD_PER_MWH,
}


def no_twin() -> Floats:
    return np.zeros(ROW_LENGTH)


def name_of(row: Floats) -> str:
    return {STORAGE: "storage", SHEDDING: "shedding"}.get(int(row[KIND]), "thermostat")


def describe_twin(row: Floats) -> dict[str, float]:
    """The parameters that all kinds have; nothing for an asset without a twin."""
    return {name: float(row[at]) for name, at in _NAMES.items() if row[KIND] != NONE}
