"""An asset's flexibility characteristics (section 3.1) and indices, as named figures."""

from dataclasses import asdict, dataclass, fields

import numpy as np

from flexcast.models.characteristics.index import flexibility_index, reference_penalties
from flexcast.models.characteristics.linear import LinearFunction, estimate_linear
from flexcast.models.errors import MissingDataError
from flexcast.models.history import History
from flexcast.models.identification.excitation import varied_days

_NOTICEABLE = 0.1
"""The share of its full size from which a change of load counts as an answer. A choice."""


@dataclass(frozen=True)
class Characteristics:
    """What a step response looks like. All are 0 for an asset whose load does not fall."""

    delay_hours: float = 0.0
    """τ: from the rise in price until load starts to fall."""
    time_to_peak_hours: float = 0.0
    """α: from then until it is lowest."""
    size_kw: float = 0.0
    """Δ: the largest fall."""
    duration_hours: float = 0.0
    """β: how long load stays down, up to the day that the response covers."""
    energy_moved_kwh: float = 0.0
    """A: the energy not used in that time."""
    rebound_kwh: float = 0.0
    """B: the extra energy used afterwards."""
    preload_kwh: float = 0.0
    """The extra energy used beforehand, by a controller that saw the rise coming."""


COLUMNS = (
    "step_per_mwh",
    *(field.name for field in fields(Characteristics)),
    *(f"index_{name}" for name in reference_penalties(1.0)),
)


def characterise(history: History) -> dict[str, float]:
    """The figures named in COLUMNS; none if the history is too short or its price too flat."""
    try:
        function = estimate_linear(history)
    except MissingDataError:
        return {}
    return {
        "step_per_mwh": function.step_per_mwh,
        **asdict(characteristics_of(function)),
        **_indices(function, history),
    }


def rarely_tested(history: History) -> bool:
    """Whether the price moved on a few days only, as with events: then more history helps."""
    measured = int(np.count_nonzero(~np.isnan(history.kwh))) / history.calendar.periods_per_day
    return 0 < varied_days(history) < 0.75 * measured


def characteristics_of(function: LinearFunction) -> Characteristics:
    """Read the characteristics off the deepest fall that stands out from the estimate's error."""
    hours, after = function.period_hours, function.hours >= 0
    fall_kw, error_kw = -function.change_kw[after], function.error_kw[after]
    certain = fall_kw > 2 * error_kw
    if not certain.any():
        return Characteristics()
    peak = int(np.argmax(fall_kw * certain))
    quiet = np.flatnonzero(fall_kw < np.maximum(_NOTICEABLE * fall_kw[peak], error_kw))
    begin = int(quiet[quiet < peak].max(initial=-1)) + 1
    end = int(quiet[quiet > peak].min(initial=len(fall_kw) - 1))
    # On a plateau the lowest point is chance, so the first one that is as low within error counts.
    lowest = begin + int(np.argmax(fall_kw[begin:] >= fall_kw[peak] - error_kw[peak]))
    return Characteristics(
        delay_hours=begin * hours,
        time_to_peak_hours=(lowest - begin) * hours,
        size_kw=float(fall_kw[peak]),
        duration_hours=(end - begin) * hours,
        energy_moved_kwh=float(fall_kw[begin:end].sum() * hours),
        rebound_kwh=float(np.maximum(-fall_kw[end:-1], 0.0).sum() * hours),
        preload_kwh=float(np.maximum(function.change_kw[~after], 0.0).sum() * hours),
    )


def _indices(function: LinearFunction, history: History) -> dict[str, float]:
    """A penalty of 1 is one step of price, on a constant load of the asset's mean size.

    A linear answer knows no limit, so it is held to the range that the meter has shown. The size
    is that of the readings' absolute values: a battery's mean load is close to nothing.
    """
    load_kw = history.kwh[~np.isnan(history.kwh)] / function.period_hours
    limits_kw = load_kw.min() - load_kw.mean(), load_kw.max() - load_kw.mean()
    indices = {}
    for name, penalty in reference_penalties(function.period_hours).items():
        baseline_kw = np.full(len(penalty), np.abs(load_kw).mean())
        change_kw = np.clip(function.respond(penalty * function.step_per_mwh), *limits_kw)
        indices[f"index_{name}"] = flexibility_index(penalty, baseline_kw + change_kw, baseline_kw)
    return indices
