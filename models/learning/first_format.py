"""Models and outlooks of format 1, whose arrays had places and no names, as those of today.

The numbers here are that format's own, and must not follow later changes.
"""

from dataclasses import replace

import numpy as np

from flexcast.models import ridge
from flexcast.models.arrays import Floats
from flexcast.models.learning.study import Study
from flexcast.models.learning.track_record import Scatter, TrackRecord
from flexcast.models.packing import Arrays, unpack
from flexcast.models.response.blend import PLACES, Response
from flexcast.models.response.catalogue import COMPARISON_MODEL, FLEXIBILITY_MODEL
from flexcast.models.response.comparison import FEATURES
from flexcast.models.response.protocol import Fitted, new_state
from flexcast.models.response.tariff import GridTariff
from flexcast.models.response.twin.shedding import SheddingTwin
from flexcast.models.response.twin.storage import StorageTwin
from flexcast.models.response.twin.thermostat import ThermostatTwin

FORMAT = 1
_MODELS, _TERMS = 3, 48
_RESPONSE_ENDS = np.cumsum([3, _MODELS, _TERMS, 20, 48])
_STORAGE, _FIRST_RULE, _SHEDDING = 1, 2, 6
_TWIN_NUMBERS = (
    "capacity_kwh",
    "power_kw",
    "softness_per_mwh",
    "threshold_per_mwh",
    "window_hours",
    "notice_per_mwh",
    "lag_hours",
    "tide_sine",
    "tide_cosine",
    "kw_per_c",
    "mean_c",
)


def learned_arrays(data: bytes) -> Arrays:
    """The comparison model's new terms start from nothing, until the first refit replays them."""
    counts, weights, band, weather_kw, row, record, moments, *baseline = unpack(FORMAT, data)
    next_ordinal, until, varied_days, swing_per_mwh = counts[:4].tolist()
    response = _response(row)
    blank = Study.begin(response.size_kw)
    study = replace(
        blank,
        response=response,
        until=int(until),
        varied_days=varied_days,
        recent_swing_per_mwh=swing_per_mwh,
        learned_hours=24 * varied_days,
        weather_kw=np.append(weather_kw, 0.0),
        record=_record(record).judged(responded=bool(response.shares.any())),
    )
    kept = np.r_[:_TERMS, FEATURES : FEATURES + len(weather_kw), -1]
    study.moments[np.ix_(kept, kept)] = ridge.from_triangle(moments)
    return study.to_arrays() | {
        "next_ordinal": np.array([next_ordinal]),
        "baseline_weights": weights,
        "baseline_band": band,
        "baseline_moments": np.concatenate(baseline),
    }


def outlook_arrays(data: bytes) -> Arrays:
    head, baseline_kwh, response, typical, range_kwh = unpack(FORMAT, data)
    return _response(response).to_arrays() | {
        "head": head,
        "baseline_kwh": baseline_kwh,
        "typical_signal_per_mwh": typical,
        "range_kwh": range_kwh,
    }


def _response(row: Floats) -> Response:
    units, shares, weights_kw, function, routine_kw, twin = np.split(row, _RESPONSE_ENDS)
    usual, swing, size_kw = units.tolist()
    models = (
        Fitted(
            COMPARISON_MODEL, new_state(COMPARISON_MODEL, gaps_kw=weights_kw, guide_kw=weights_kw)
        ),
        Fitted(FLEXIBILITY_MODEL, FLEXIBILITY_MODEL.state_of(function)),
        *([_twin(twin)] if twin[0] else []),
    )
    shares = np.pad(shares, (0, PLACES - _MODELS))
    return Response(usual, swing, size_kw, np.nan, 1.0, shares, models, routine_kw, GridTariff())


def _twin(row: Floats) -> Fitted:
    kind, (numbers, *tables) = int(row[0]), np.split(row[1:], [11, 59, 83])
    twin = {_STORAGE: StorageTwin(), _SHEDDING: SheddingTwin()}.get(kind, ThermostatTwin())
    names = ("rule", *_TWIN_NUMBERS, "routine_kw", "floor_kw", "ceiling_kw")
    values = dict(zip(names, (kind - _FIRST_RULE, *numbers, *tables), strict=True))
    own = {name: value for name, value in values.items() if name in (twin.fields.names or ())}
    return Fitted(twin, new_state(twin, **own))


def _record(row: Floats) -> TrackRecord:
    moments, kept = TrackRecord.empty().moments, np.r_[:_MODELS, -1]
    moments[:, kept[:, None], kept] = row[:-7].reshape(3, _MODELS + 1, _MODELS + 1)
    return TrackRecord(moments, row[-7:-4], Scatter(*row[-4:].tolist()))
