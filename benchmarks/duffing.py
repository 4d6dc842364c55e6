"""The estimator's known answer: the parameters of a simulated, forced Duffing oscillator.

    dX = V dt
    dV = (−a₁ V − k₁ X − k₃ X³ + b₁ u) dt + σ_V dW
    Y  = X + σ_Y ε

This is model 1 (eq. 21 to 23) of Junker, Relan and Madsen, "Physical-stochastic continuous-time
identification of a forced Duffing oscillator". Their data comes from an electronic circuit; a
simulation stands in, so that the truth is known. Run with `python -m benchmarks.duffing`.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from flexcast.models.arrays import Floats
from flexcast.models.identification.estimator import Prior, estimate
from flexcast.models.identification.residuals import ResidualPattern, dependence

NAMES = ("a1", "k1", "k3", "b1", "sigma_v", "sigma_y")
TRUTH = np.array([0.3, 1.0, 0.5, 0.8, 0.02, 0.01])
GUESS = np.array([0.6, 0.6, 0.2, 1.5, 0.1, 0.1])
SAMPLE_TIME = 0.25
SAMPLES = 2000


@dataclass(frozen=True)
class Experiment:
    force: Floats
    """u, held from each sample to the next."""
    position: Floats
    """Y, at the end of each hold."""


def run_experiment(seed: int = 0) -> Experiment:
    """A random-phase multisine, as in the paper, into a finely stepped stochastic oscillator."""
    random = np.random.default_rng(seed)
    frequencies = np.linspace(0.05, 2.5, 80)
    angles = np.outer(np.arange(SAMPLES) * SAMPLE_TIME, frequencies)
    force = 0.12 * np.cos(angles + random.uniform(0, 2 * np.pi, len(frequencies))).sum(axis=1)
    position = _oscillate(TRUTH, force, random.standard_normal((SAMPLES, 100)))
    return Experiment(force, position + TRUTH[5] * random.standard_normal(SAMPLES))


def identify(experiment: Experiment, *, one_step: bool, cubic: bool = True) -> Floats:
    """The parameters in the order of NAMES, from a poor guess. Without `cubic`, k₃ is held at 0."""
    kept = np.array([1.0, 1.0, cubic, 1.0, 1.0, 1.0])

    def moments(logarithms: Floats) -> tuple[Floats, Floats]:
        return predict(np.exp(logarithms) * kept, experiment, one_step=one_step)

    prior = Prior(np.log(GUESS), np.full(len(GUESS), 3.0))
    return np.exp(estimate(moments, experiment.position, prior, prior.mean)) * kept


def predict(parameters: Floats, experiment: Experiment, *, one_step: bool) -> tuple[Floats, Floats]:
    """The mean and variance of each position, one step ahead or from time 0."""
    seen = experiment.position if one_step else np.full(SAMPLES, np.nan)
    return _propagate(parameters, experiment.force, seen)


def state_dependence(parameters: Floats, experiment: Experiment) -> ResidualPattern:
    """How far the one-step residuals follow the predicted position."""
    mean, variance = predict(parameters, experiment, one_step=True)
    return dependence((experiment.position - mean) / np.sqrt(variance), mean)


def recovery(seed: int = 0) -> float:
    """The largest relative error in a₁, k₁, k₃ and b₁, by the multi-step cost."""
    found = identify(run_experiment(seed), one_step=False)
    return float(np.abs(found / TRUTH - 1)[:4].max())


@njit(cache=True)
def _oscillate(parameters: Floats, force: Floats, shocks: Floats) -> Floats:
    """By leapfrog steps, which share nothing with the estimator's model below."""
    damping, stiffness, cubic, gain, noise, _ = parameters
    step, x, v = SAMPLE_TIME / shocks.shape[1], 0.0, 0.0
    position = np.empty(len(force))
    for t in range(len(force)):
        for shock in shocks[t]:
            x += 0.5 * step * v
            v += (gain * force[t] - damping * v - stiffness * x - cubic * x**3) * step
            v += noise * step**0.5 * shock
            x += 0.5 * step * v
        position[t] = x
    return position


@njit(cache=True)
def _rates(parameters: Floats, force: float, moments: Floats, rates: Floats) -> None:
    """Eq. 14 and 15, for the means of X and V and their covariance's three entries."""
    damping, stiffness, cubic, gain, noise, _ = parameters
    x, v, xx, xv, vv = moments
    spring = stiffness + 3 * cubic * x * x
    rates[0], rates[1] = v, gain * force - damping * v - stiffness * x - cubic * x**3
    rates[2], rates[3] = 2 * xv, vv - spring * xx - damping * xv
    rates[4] = noise * noise - 2 * (spring * xv + damping * vv)


@njit(cache=True)
def _propagate(parameters: Floats, force: Floats, seen: Floats) -> tuple[Floats, Floats]:
    """Midpoint steps between the samples, and a Kalman update at those that are not NaN."""
    mean, variance = np.empty(len(force)), np.empty(len(force))
    moments, middle, rates = np.zeros(5), np.zeros(5), np.zeros(5)
    substeps = 8
    for t in range(len(force)):
        for _ in range(substeps):
            _rates(parameters, force[t], moments, rates)
            for i in range(5):
                middle[i] = moments[i] + 0.5 * SAMPLE_TIME / substeps * rates[i]
            _rates(parameters, force[t], middle, rates)
            for i in range(5):
                moments[i] += SAMPLE_TIME / substeps * rates[i]
        x, _, xx, xv, _ = moments
        mean[t], variance[t] = x, xx + parameters[5] ** 2
        if not np.isnan(seen[t]):
            moments[0] += xx / variance[t] * (seen[t] - x)
            moments[1] += xv / variance[t] * (seen[t] - x)
            moments[2] -= xx * xx / variance[t]
            moments[3] -= xx * xv / variance[t]
            moments[4] -= xv * xv / variance[t]
    return mean, variance


def main() -> None:
    training, test = run_experiment(0), run_experiment(1)
    print(f"| Estimate | {' | '.join(NAMES)} | Simulation RMSE | Residuals explained by state |")
    print("|---" * (len(NAMES) + 3) + "|")
    rows = {
        "truth": TRUTH,
        "one-step": identify(training, one_step=True),
        "multi-step": identify(training, one_step=False),
        "one-step, no cubic term": identify(training, one_step=True, cubic=False),
        "multi-step, no cubic term": identify(training, one_step=False, cubic=False),
    }
    for name, parameters in rows.items():
        errors = test.position - predict(parameters, test, one_step=False)[0]
        values = " | ".join(f"{value:.3f}" for value in parameters)
        share = state_dependence(parameters, test).share
        print(f"| {name} | {values} | {np.sqrt(np.mean(errors**2)):.3f} | {share:.1%} |")


if __name__ == "__main__":
    main()
