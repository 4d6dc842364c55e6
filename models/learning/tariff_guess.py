"""Most homes pay a time-of-use tariff. Where none is stated, the readings are asked."""

from dataclasses import replace

import numpy as np

from flexcast.models import ridge
from flexcast.models.learning.evidence import Evidence
from flexcast.models.response.blend import Response
from flexcast.models.response.catalogue import COMPARISON_MODEL
from flexcast.models.response.tariff import GridTariff, TariffBand

NIGHT_SWINGS, EVENING_SWINGS = -0.8, (1.2, 3.5)
"""Beside the day's rate: about those of Danish household tariffs, in summer and in winter."""
PENALTY_HOURS = 60.0
"""That of the comparison model for an asset whose response hardly shows."""
CLEAR_GAIN = 0.01
"""The share of the error that a guess must save over the commonest tariff. A choice."""


def likeliest_tariff(response: Response, evidence: Evidence) -> GridTariff:
    """The one under which the comparison model fits best: a mild one, a steep one, or none."""
    swing = response.swing_per_mwh
    night = TariffBand(NIGHT_SWINGS * swing, 0, 6)
    guesses = [GridTariff((night, TariffBand(peak * swing, 17, 21))) for peak in EVENING_SWINGS]
    guesses.append(GridTariff())
    errors = np.array([_error(replace(response, tariff=guess), evidence) for guess in guesses])
    errors[0] *= 1 - CLEAR_GAIN
    return guesses[errors.argmin()]


def _error(response: Response, evidence: Evidence) -> float:
    features = COMPARISON_MODEL.features(evidence.situation(response))[:, : len(evidence.kw)]
    table = evidence.novelty.of(np.vstack([features, evidence.kw]))
    moments = (table @ table.T / evidence.timeline.per_hour).astype(np.float32)
    return float(moments[-1, -1] - moments[-1, :-1] @ ridge.solve(moments, PENALTY_HOURS))
