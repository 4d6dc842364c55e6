"""Whether readings follow the sun, as those of panels do and those of a load do not."""

import numpy as np

from flexcast.infra.files.series.rows import Rows
from flexcast.models.arrays import Floats, Ints
from flexcast.models.calendar import DAY_SECONDS

# These are choices, which hold in Europe at any season. A shift begins and ends abruptly.
FEWEST_DAYS = 3
NIGHT_HOURS = (23, 0, 1, 2)
NOON_HOURS = range(10, 16)
DARK_SHARE = 0.005
"""Of the highest hour's mean."""
TWILIGHT_SHARE = 0.3
FEWEST_LIGHT_HOURS = 6
WEEKEND_SHARE = 0.3
"""Of a weekday's mean: the sun keeps no working week."""


def follows_the_sun(rows: Rows, utc_offset_seconds: int) -> bool:
    """Nothing at night, no rest at weekends, and one hump about noon."""
    rows = rows[(rows["key"] == rows["key"][0]) & np.isfinite(rows["value"])]
    day, second = np.divmod(rows["time"] + utc_offset_seconds, DAY_SECONDS)
    hour = second // 3600
    days = np.unique(day[np.isin(hour, NOON_HOURS)])
    if len(days) < FEWEST_DAYS or len(np.unique(hour)) < FEWEST_LIGHT_HOURS:
        return False
    mean = np.bincount(hour, rows["value"], 24) / np.maximum(np.bincount(hour, minlength=24), 1)
    noon, peak = int(mean.argmax()), mean.max()
    light = mean[mean > DARK_SHARE * peak]
    if noon not in NOON_HOURS or len(light) < FEWEST_LIGHT_HOURS:
        return False
    slope, noise = np.diff(mean), TWILIGHT_SHARE * peak
    return bool(
        np.abs(mean[list(NIGHT_HOURS)]).max() <= DARK_SHARE * peak
        and max(light[0], light[-1]) < TWILIGHT_SHARE * peak
        and slope[:noon].min() > -noise
        and slope[noon:].max() < noise
        and _has_no_weekend(day, rows["value"])
    )


def _has_no_weekend(day: Ints, value: Floats) -> bool:
    is_weekend = ~np.is_busday(day.astype("datetime64[D]"))
    if is_weekend.all() or not is_weekend.any():
        return True
    return bool(value[is_weekend].mean() >= WEEKEND_SHARE * value[~is_weekend].mean())
