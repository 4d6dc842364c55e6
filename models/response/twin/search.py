"""Finding the twins whose answers to the prices sent are closest to the meter.

Each round turns every knob by a step, and then tries the moves that Levenberg and Marquardt's
method makes of those differences. The steps are long, since a twin's answer changes by jumps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.response.protocol import Fitted, States, stack
from flexcast.models.response.twin.design import Knob, Twin
from flexcast.models.response.twin.sample import MeterSample

TRIAL_ROUNDS = (1.5, -1.0, 1.0)
FINAL_ROUNDS = (-1.0, 0.7, -0.5, 0.5, -0.3, 0.2)
TUNING_ROUNDS = (0.6, -0.4, 0.2)
"""The steps of each round. A choice, between time and fit. They look to each side in turn."""
DAMPINGS = np.array([0.01, 0.1, 1.0])
"""A choice: from nearly Gauss and Newton's move to one along the slope."""
LONGEST_MOVE_STEPS = 3.0
"""A choice: the differences say little about what lies further off."""
LEAST_EXPLAINED = 0.06
"""A choice: about the share of a month of noise that some twin can be made to fit."""
NICETY_COST = 0.004
"""The share that one step of a nicety adds to the error. A choice: a month holds some
170 independent errors, and a nicety is expected to be within 1.2 steps."""
HOPELESS_RATIO = 1.6
"""A choice: a kind whose error is this many times the best one's after a trial is dropped."""


class _Trial(NamedTuple):
    error: float
    twin: Twin
    state: States
    miss_kw: Floats


def best_twins(
    kinds: Sequence[Twin], sample: MeterSample, earlier: Sequence[Fitted], count: int
) -> list[Fitted]:
    """Try each kind briefly, from its own guesses or an earlier fit, and go on with the best."""
    tried = []
    for twin in kinds:
        known = [fitted.state for fitted in earlier if fitted.model.name == twin.name]
        start = _best_of(twin, stack([*known, *twin.starts(sample)]), sample)
        tried.append(_improved(start, sample, TRIAL_ROUNDS))
    tried.sort(key=_standing)
    if tried[0].error > (1 - LEAST_EXPLAINED) * (sample.unexplained_kw @ sample.unexplained_kw):
        return []
    hopeful = [t for t in tried[: count + 1] if t.error <= HOPELESS_RATIO * tried[0].error]
    best = sorted((_improved(trial, sample, FINAL_ROUNDS) for trial in hopeful), key=_standing)
    return [Fitted(trial.twin, trial.state) for trial in best[:count]]


def tuned_twin(fitted: Fitted, sample: MeterSample) -> Fitted:
    """A short search from an earlier fit."""
    twin, state = fitted
    assert isinstance(twin, Twin)
    return Fitted(twin, _improved(_best_of(twin, state, sample), sample, TUNING_ROUNDS).state)


def _standing(trial: _Trial) -> float:
    return trial.error * trial.twin.handicap


def _improved(best: _Trial, sample: MeterSample, rounds: Sequence[float]) -> _Trial:
    twin = best.twin
    for number, length in enumerate(rounds):
        best = _with_baseline(best, sample)
        if number % 3 == 1 and (variants := twin.variants(best.state)):
            best = min(best, _best_of(twin, stack(variants), sample), key=_standing)
        knobs = twin.knobs(best.state, sample.swing_per_mwh)
        # A knob at its limit is turned the other way.
        outward = [best.state[k.field][0] == (k.most if length > 0 else k.least) for k in knobs]
        steps = np.where(outward, -length, length)
        turned, misses = _misses(twin, _turned(best.state, knobs, np.diag(steps)), sample)
        moves = _moves((misses - best.miss_kw) / steps[:, None], best.miss_kw)
        moved = _best_of(twin, _turned(best.state, knobs, moves), sample)
        best = min(best, _least(twin, turned, misses), moved, key=_standing)
    return best


def _moves(slopes: Floats, miss_kw: Floats) -> Floats:
    """In steps of each knob. Jumps make the slopes look steep, so a doubled move is tried too."""
    normal = slopes @ slopes.T
    sizes = np.diag(normal.diagonal() + 0.1 * normal.diagonal().mean() + 1e-30)
    systems = normal + DAMPINGS[:, None, None] * sizes
    moves = -np.linalg.solve(systems, (slopes @ miss_kw)[None, :, None])[..., 0]
    return np.clip(np.vstack([moves, 2 * moves[1]]), -LONGEST_MOVE_STEPS, LONGEST_MOVE_STEPS)


def _turned(state: States, knobs: Sequence[Knob], moves: Floats) -> States:
    states = state.repeat(len(moves))
    for knob, steps in zip(knobs, moves.T, strict=True):
        value, change = state[knob.field][0], knob.step * steps
        values = value * np.exp(change) if knob.by_ratio else value + change
        states[knob.field] = np.minimum(np.maximum(values, knob.least), knob.most)
    return states


def _with_baseline(trial: _Trial, sample: MeterSample) -> _Trial:
    twin = trial.twin
    if type(twin).with_baseline is Twin.with_baseline:
        return trial
    change_kw = twin.change_kw(trial.state, sample.situation, range(len(sample.kw)))[0]
    return _best_of(twin, twin.with_baseline(trial.state, sample, change_kw), sample)


def _best_of(twin: Twin, states: States, sample: MeterSample) -> _Trial:
    return _least(twin, *_misses(twin, states, sample))


def _least(twin: Twin, states: States, misses: Floats) -> _Trial:
    errors = np.einsum("ij,ij->i", misses, misses)
    best = int(errors.argmin())
    return _Trial(float(errors[best]), twin, states[[best]], misses[best])


def _misses(twin: Twin, states: States, sample: MeterSample) -> tuple[States, Floats]:
    """The states, each at its best power if that can be solved for, and what each leaves.

    The costs of its niceties follow a state's misses, as if they were further periods.
    """
    situation = sample.situation.of(np.zeros(len(states), np.int64))
    answers = sample.unexplained(twin.change_kw(states, situation, range(len(sample.kw))))
    if twin.proportional:
        fits = answers @ sample.unexplained_kw / (np.einsum("ij,ij->i", answers, answers) + 1e-30)
        power_kw = np.clip(states["power_kw"] * fits, 1e-3 * sample.reach_kw, 3 * sample.reach_kw)
        answers *= (power_kw / states["power_kw"])[:, None]
        states = states.copy()
        states["power_kw"] = power_kw
    misses = sample.unexplained_kw - answers
    knobs = [knob for knob in twin.knobs(states[:1], sample.swing_per_mwh) if knob.is_nicety]
    steps = np.array([states[knob.field] / knob.step for knob in knobs]).reshape(-1, len(states))
    step_kw = np.sqrt(NICETY_COST * np.einsum("ij,ij->i", misses, misses))
    return states, np.hstack([misses, (steps * step_kw).T])
