"""The comparison model: use follows how this period's price compares with those around it.

    change_t = Σ_j  weight_j · term_j(t)

The terms are those of `gaps` and of `ranks`. Prices come in as swings from the usual one, so that
their level and unit do not matter. The terms are worked out in single precision, which is twice as
quick and errs by a millionth of the change.
"""

import numpy as np

from flexcast.models.arrays import Floats, Singles
from flexcast.models.response.gaps import LEVEL, TERMS, add_gap_terms, gap_gradient
from flexcast.models.response.protocol import Situation, States, float_fields
from flexcast.models.response.ranks import RANK_TERMS, add_rank_terms

FEATURES = len(TERMS) + len(RANK_TERMS)
_IS_PLAIN = np.array([not term.lag_hours and not term.wave for term in TERMS])
_IS_LEVEL = np.array([term.gap == LEVEL for term in TERMS])
_AS_THEY_ARE = np.ones((1, FEATURES))


class ComparisonModel:
    name, version = "comparison", 2
    fields = float_fields(gaps_kw=len(TERMS), ranks_kw=len(RANK_TERMS), guide_kw=len(TERMS))
    """The weights of each kind of term; and for a smooth guide, those of the gaps fitted alone."""

    def features(self, situation: Situation) -> Singles:
        """(`FEATURES`, periods) of the first asset."""
        swings, busy = (table[:1] for table in _inputs(situation))
        given = swings, busy, situation.timeline, range(swings.shape[1])
        values = np.zeros((FEATURES, swings.shape[1]), np.float32)
        add_gap_terms(values[None, : len(TERMS)], _AS_THEY_ARE, *given)
        add_rank_terms(values[None, len(TERMS) :], _AS_THEY_ARE, *given)
        return values

    def weights_kw(self, state: States) -> Floats:
        """In the order of the features."""
        return np.concatenate([state["gaps_kw"][0], state["ranks_kw"][0]])

    def change_kw(self, states: States, situation: Situation, periods: range) -> Floats:
        given = (*_inputs(situation), situation.timeline, periods)
        change_kw = np.zeros((len(states), 1, len(periods)), np.float32)
        add_gap_terms(change_kw, states["gaps_kw"].copy(), *given)
        add_rank_terms(change_kw, states["ranks_kw"].copy(), *given)
        return change_kw[:, 0].astype(np.float64)

    def gradient(
        self, states: States, situation: Situation, periods: range, worth: Floats
    ) -> Floats:
        """(A, N): how Σ worth × change moves with each price, by the smooth guide."""
        weights = states["guide_kw"] / situation.swing_per_mwh
        return gap_gradient(weights, *_inputs(situation), situation.timeline, periods, worth)

    def describe(self, state: States) -> dict[str, float]:
        """The mean change that one very dear period gets, by shifting and by shedding."""
        plain_kw = state["guide_kw"][0] * _IS_PLAIN
        return {
            "comparison_shift_kw": float(plain_kw[~_IS_LEVEL].sum()),
            "comparison_level_kw": float(plain_kw[_IS_LEVEL].sum()),
        }


def _inputs(situation: Situation) -> tuple[Singles, Singles]:
    """The prices in swings, and how busy each asset is."""
    busy = (situation.routine_kw / situation.size_kw).astype(np.float32)
    swings = (situation.prices / situation.swing_per_mwh).astype(np.float32)
    return swings, busy.take(situation.timeline.hour, axis=1)
