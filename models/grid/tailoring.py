"""A signal shaped to what each asset can answer.

After Junker, Relan and Madsen, "Designing Individual Penalty Signals for Improved Energy
Flexibility Utilisation", algorithm 1 with equation 16. Their causal algorithm 2 is not needed: a
day's cost is known in full when its signals are published.
"""

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import FleetResponse

PROBE_HOURS = (3, 9, 14, 20)
"""A choice: night, morning, afternoon and evening."""


def tailor(cost: Floats, impulse_response: Floats) -> Floats:
    """(A, T): the cost (T,) or (A, T), with each frequency scaled by the asset's gain |H| at it.

    Each row keeps the cost's mean and variance. `impulse_response` is (A, N), N ≤ T, the change
    in use after a price pulse; its delay does not matter. An asset that answers none of the
    cost's frequencies gets the cost as it is.
    """
    periods = cost.shape[-1]
    mean = cost.mean(axis=-1, keepdims=True)
    gain = np.abs(np.fft.rfft(impulse_response, periods))
    gain /= np.maximum(gain.max(axis=-1, keepdims=True), np.finfo(float).tiny)
    shaped = np.fft.irfft(np.fft.rfft(cost - mean) * gain, periods)
    spread, wanted = shaped.std(axis=-1, keepdims=True), cost.std(axis=-1, keepdims=True)
    answers = spread > 1e-9 * wanted
    return np.where(answers, mean + shaped * wanted / np.where(answers, spread, 1.0), cost)


def learned_impulse_response(
    response: FleetResponse, usual_per_mwh: Floats, pulse_per_mwh: Floats
) -> Floats:
    """(A, T): the mean change in use around a one-period pulse, which is put at index 0.

    The learned models are neither linear nor the same all day, so pulses go both ways at several
    hours. What an asset does ahead of a pulse wraps round to the end.
    """
    assets, periods = response.baseline_kwh.shape
    total = np.zeros((assets, periods))
    for hour in PROBE_HOURS:
        at = hour * periods // 24
        pulse = np.outer(pulse_per_mwh, np.arange(periods) == at)
        dear, cheap = (response.predict(usual_per_mwh[:, None] + sign * pulse) for sign in (1, -1))
        total += np.roll(dear - cheap, -at, axis=1)
    return total / (2 * len(PROBE_HOURS))
