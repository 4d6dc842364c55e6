"""Assets that behave alike learn their response together.

One home's meter is too noisy to show how it answers prices; those of many like homes are not.
The groups are a mixture of regressions, found by expectation and maximisation from the moments that
each asset keeps anyway. Loads are counted in units of each asset's own spread. An asset belongs to
each group as far as that explains its readings and its traits, so it moves between them gradually.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.learning.daily_step import solved
from flexcast.models.learning.study import Study
from flexcast.models.learning.track_record import STILL_SIGNIFICANT
from flexcast.models.response.comparison import FEATURES

LEAST_ASSETS, ASSETS_PER_GROUP, MOST_GROUPS = 20, 24, 16
"""Choices: a group needs about twenty homes to beat one's own fit, and homes have few kinds of
controller."""
LEAST_VARIED_DAYS = 3.0
"""Before that, an asset learns from the groups but does not shape them. A choice."""
ROUNDS = 8
"""A choice: by then few assets change their group."""
HOURS_PER_OBSERVATION = 1.5
"""Errors last for hours, so that many count as one. Measured to be best on simulated homes."""
PENALTY_HOURS = 60.0
"""The ridge penalty on a group's weights: that of one asset whose response hardly shows."""
RESPONDING_SHARE, LEAST_RESPONDING = 0.06, 3
"""There are groups only if this share of the assets, and this many, seem to respond. A choice."""
SIGNIFICANT_MEAN, STILL_SIGNIFICANT_MEAN = 1.3, 0.7
"""A group responds if its members' own significance is above this on average. A pooled test would
not do: all see much the same prices and weather, so they would all be fooled together."""
VOUCHED, STILL_VOUCHED = 0.6, 0.02
"""The chance of belonging to a group that responds: to be counted as one of it, and to stay so."""
FIRST_SPREAD_HOURS = 6.0
"""A new asset's spread is taken to be its mean load, as a home's is, with this much weight. A
choice."""
LEAST_TRAIT_SPREAD = 0.25
"""In logarithms. A choice: assets a quarter apart in size are not told apart by it."""


class _Behaviour(NamedTuple):
    """Of A assets."""

    normal: Floats
    """(A, FEATURES²): the moments of the features."""
    cross: Floats
    """(A, FEATURES): those with the load, in spreads."""
    spread_kw: Floats
    traits: Floats
    """(A, 2): the logarithms of the spread, and of the mean load over that."""


@dataclass(frozen=True)
class BehaviourGroups:
    """G groups. The first is that of the assets which ignore prices."""

    sizes: Floats
    weights: Floats
    """(G, FEATURES), in spreads."""
    trait_means: Floats
    trait_spreads: Floats
    significance: Floats
    """The mean of its members'."""


def find_groups(studies: Sequence[Study]) -> BehaviourGroups | None:
    """None if too few assets have been shown varied prices, or too few of them answer."""
    members = [s for s in studies if s.varied_days >= LEAST_VARIED_DAYS and not s.silence.lasts]
    significance = np.array([study.record.significance() for study in members])
    responding = np.count_nonzero(significance > STILL_SIGNIFICANT)
    if len(members) < LEAST_ASSETS or responding < max(
        RESPONDING_SHARE * len(members), LEAST_RESPONDING
    ):
        return None
    behaviour = _behaviour(members)
    belonging = _first_belonging(behaviour, min(1 + len(members) // ASSETS_PER_GROUP, MOST_GROUPS))
    for _ in range(ROUNDS):
        belonging = _belonging(_groups(behaviour, belonging, significance), behaviour)
    return _groups(behaviour, belonging, significance)


def with_group(study: Study, groups: BehaviourGroups | None) -> Study:
    """The study, drawn towards the groups that it is like as far as its own evidence allows."""
    groups = None if study.is_large and study.tested else groups
    if not study.until or study.silence.in_doubt or (groups is None and not study.group_kw.any()):
        return study
    vouched, group_kw = False, np.zeros(FEATURES)
    if groups is not None:
        behaviour = _behaviour([study])
        chances = _belonging(groups, behaviour)[0]
        needed = STILL_SIGNIFICANT_MEAN if study.vouched else SIGNIFICANT_MEAN
        chance = chances @ (groups.significance > needed)
        vouched = bool(chance > (STILL_VOUCHED if study.vouched else VOUCHED))
        group_kw = behaviour.spread_kw[0] * chances @ groups.weights
    return solved(replace(study, vouched=vouched, group_kw=group_kw))


def _behaviour(studies: Sequence[Study]) -> _Behaviour:
    moments = np.array([study.moments for study in studies])
    hours, size_kw = np.array([(s.learned_hours, s.response.size_kw) for s in studies]).T
    weather_kw = np.array([study.weather_kw for study in studies])
    squares = moments[:, -1, -1] + FIRST_SPREAD_HOURS * size_kw**2 / np.maximum(hours / 24, 1)
    spread_kw = np.sqrt(squares / (hours + FIRST_SPREAD_HOURS))
    by_weather = np.einsum("afw,aw->af", moments[:, :FEATURES, FEATURES:-1], weather_kw)
    return _Behaviour(
        moments[:, :FEATURES, :FEATURES].reshape(len(studies), -1).astype(np.float64),
        (moments[:, :FEATURES, -1] - by_weather) / spread_kw[:, None],
        spread_kw,
        np.log(np.column_stack([spread_kw, size_kw / spread_kw])),
    )


def _first_belonging(behaviour: _Behaviour, count: int) -> Floats:
    """(A, 1 + count). The most scattered group is cut across its widest direction, repeatedly."""
    normal = behaviour.normal.mean(axis=0).reshape(FEATURES, FEATURES)
    root = np.linalg.cholesky(normal + PENALTY_HOURS * np.eye(FEATURES))
    answers = np.linalg.solve(root, behaviour.cross.T).T / np.sqrt(HOURS_PER_OBSERVATION)
    points = np.hstack([answers, behaviour.traits])
    group = np.zeros(len(points), np.int64)
    for new in range(1, count):
        parts = [points[group == old] for old in range(new)]
        widest = int(np.argmax([len(part) * part.var(axis=0).sum() for part in parts]))
        centred = parts[widest] - parts[widest].mean(axis=0)
        along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
        group[np.flatnonzero(group == widest)[along.argsort()[: len(along) // 2]]] = new
    return np.column_stack([np.full(len(points), 1 / (count + 1)), np.eye(count)[group]])


def _groups(behaviour: _Behaviour, belonging: Floats, significance: Floats) -> BehaviourGroups:
    sizes = belonging.sum(axis=0)
    normal = (belonging.T @ behaviour.normal).reshape(-1, FEATURES, FEATURES)
    cross = belonging.T @ behaviour.cross
    weights = np.linalg.solve(normal + PENALTY_HOURS * np.eye(FEATURES), cross[..., None])[..., 0]
    weights[0] = 0.0
    means = belonging.T @ behaviour.traits / sizes[:, None]
    variances = belonging.T @ behaviour.traits**2 / sizes[:, None] - means**2
    mean_significance = significance @ belonging / (sizes + 1)
    mean_significance[0] = 0.0
    spreads = np.sqrt(np.maximum(variances, 0.0) + LEAST_TRAIT_SPREAD**2)
    return BehaviourGroups(sizes, weights.astype(np.float64), means, spreads, mean_significance)


def _belonging(groups: BehaviourGroups, behaviour: _Behaviour) -> Floats:
    """(A, G): the chance that each asset is of each group."""
    weights = groups.weights
    products = (weights[:, :, None] * weights[:, None, :]).reshape(len(weights), -1)
    explained = 2 * behaviour.cross @ weights.T - behaviour.normal @ products.T
    distances = (behaviour.traits[:, None] - groups.trait_means) / groups.trait_spreads
    unlike = (distances**2 / 2 + np.log(groups.trait_spreads)).sum(axis=2)
    logs = explained / (2 * HOURS_PER_OBSERVATION) - unlike + np.log(groups.sizes)
    chances: Floats = np.exp(logs - logs.max(axis=1, keepdims=True)) + 1e-9
    return chances / chances.sum(axis=1, keepdims=True)
