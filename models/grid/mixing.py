"""One price from several grid problems: equations 5.7 to 5.13 of Junker's thesis.

Each problem has a *stress*: its distance from normal, where 1 is the point at which it matters,
with a positive sign where less use would help. Weights then decide between the problems.

The thesis prints L(x) = 1 / (1 + exp(x)), which gives a problem less weight the worse it is, and
with the sign mended still gives half of all weight to a blackout on a calm grid. Here L rises,
the blackout has a threshold, and a problem takes weight only as far as it exists. The risk of a
blackout is read from a large frequency error, since a rate of change says nothing of a period.
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats

# These five are choices of where each problem begins to matter. docs/grid.md lists them.
BLACKOUT_HZ = 0.5
FREQUENCY_HZ = 0.1
CO2_G_PER_KWH = 100.0
VOLTAGE_PU = 0.05
CONGESTED_FROM = 0.8
"""The share of a feeder's limit at which stress begins. It is 1 at the limit."""
SEVERITY = {"blackout": 12.0, "frequency": 4.0, "co2": 1.0, "congestion": 4.0, "voltage": 1.0}
"""k₁ to k₅, in the order of the thesis's table 5.2."""
CALM = 1e-9
"""It keeps a logarithm finite where there is no stress."""


@dataclass(frozen=True)
class Stress:
    """One value per period for each problem."""

    blackout: Floats
    frequency: Floats
    co2: Floats
    congestion: Floats
    voltage: Floats


def stress_of(
    frequency_error_hz: Floats,
    co2_g_per_kwh: Floats,
    feeder_share: Floats,
    voltage_pu: Floats,
) -> Stress:
    """What is NaN causes no stress. CO₂ counts against the day's mean, as energy is only moved."""
    known_co2 = co2_g_per_kwh[~np.isnan(co2_g_per_kwh)]
    mean_co2 = known_co2.mean() if len(known_co2) else 0.0
    return Stress(
        blackout=np.nan_to_num(-frequency_error_hz / BLACKOUT_HZ),
        frequency=np.nan_to_num(-frequency_error_hz / FREQUENCY_HZ),
        co2=np.nan_to_num((co2_g_per_kwh - mean_co2) / CO2_G_PER_KWH),
        congestion=np.fmax(feeder_share - CONGESTED_FROM, 0) / (1 - CONGESTED_FROM),
        voltage=np.nan_to_num((1 - voltage_pu) / VOLTAGE_PU),
    )


def weights_of(stress: Stress) -> dict[str, Floats]:
    """w₁ to w₅, which add up to 1 in each period (5.7–5.12)."""
    size = {name: severity * np.abs(getattr(stress, name)) for name, severity in SEVERITY.items()}
    blackout = _logistic(size["blackout"] - SEVERITY["blackout"])
    global_share = _priority(size["frequency"] + size["co2"], size["congestion"] + size["voltage"])
    whole_grid, local = (1 - blackout) * global_share, (1 - blackout) * (1 - global_share)
    frequency = whole_grid * _priority(size["frequency"], size["co2"])
    congestion = local * _priority(size["congestion"], size["voltage"])
    return {
        "blackout": blackout,
        "frequency": frequency,
        "co2": whole_grid - frequency,
        "congestion": congestion,
        "voltage": local - congestion,
    }


def mixed_price(stress: Stress) -> Floats:
    """Σ w_k·λ_k from −1 to 1, where each problem's own price λ_k is tanh of its stress (5.13)."""
    prices = [
        weight * np.tanh(getattr(stress, name)) for name, weight in weights_of(stress).items()
    ]
    return np.sum(prices, axis=0)


def _priority(first: Floats, second: Floats) -> Floats:
    """L(first − second), with the odds scaled by the sizes so that an absent problem gets none."""
    return _logistic(first - second + np.log((first + CALM) / (second + CALM)))


def _logistic(x: Floats) -> Floats:
    return (1 + np.tanh(x / 2)) / 2
