"""An asset's response: the models that did best on days they had not seen, each with its share."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.packing import Arrays
from flexcast.models.response.catalogue import (
    COMPARISON_MODEL,
    FLEXIBILITY_MODEL,
    label_of,
    model_labelled,
)
from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.protocol import (
    Fitted,
    ResponseModel,
    Situation,
    States,
    new_state,
    stack,
)
from flexcast.models.response.tariff import GridTariff
from flexcast.models.response.timeline import HOURS_OF_ROUTINE, Timeline

COMPARISON, FLEXIBILITY, FIRST_TWIN = range(3)
"""The places in a response's models and shares."""
PLACES = FIRST_TWIN + 2
"""A choice: plant that is like no one twin is often foretold well by a mix of two."""
_NUMBERS = ("usual_price_per_mwh", "swing_per_mwh", "size_kw", "error_kw", "doubt")
_MODEL = "model."


@dataclass(frozen=True, slots=True)
class Response:
    """Everything needed to turn one asset's prices into a change of its use."""

    usual_price_per_mwh: float
    """Of the signal. NaN for an asset that has never been sent a price."""
    swing_per_mwh: float
    """How far from the usual price the prices that taught it typically were."""
    size_kw: float
    """The size of its load when the comparison model began."""
    error_kw: float
    """The root mean square error of one period on held-out days, given their prices; or NaN."""
    doubt: float
    """That error as a share of the size of the changes that were predicted, up to 1."""
    shares: Floats
    """What each model's answer is multiplied by. All are zero for an asset that ignores prices."""
    models: tuple[Fitted, ...]
    routine_kw: Floats
    """A plain baseline, by hour of the routine, which sets how much there is to move."""
    tariff: GridTariff

    @classmethod
    def unknown(cls, max_kw: float) -> "Response":
        function = FlexibilityFunction.generic(max_kw).to_row()
        models = (
            Fitted(COMPARISON_MODEL, new_state(COMPARISON_MODEL)),
            Fitted(FLEXIBILITY_MODEL, FLEXIBILITY_MODEL.state_of(function)),
        )
        routine_kw, shares = np.zeros(HOURS_OF_ROUTINE), np.zeros(PLACES)
        return cls(np.nan, 1.0, max_kw, np.nan, 1.0, shares, models, routine_kw, GridTariff())

    @property
    def flexibility(self) -> Floats:
        """The flexibility function, as `FlexibilityFunction.to_row` gives it."""
        return self.models[FLEXIBILITY].state.view(np.float64)

    @property
    def twins(self) -> tuple[Fitted, ...]:
        return self.models[FIRST_TWIN:]

    def with_flexibility(self, row: Floats) -> "Response":
        function = Fitted(FLEXIBILITY_MODEL, FLEXIBILITY_MODEL.state_of(row))
        return replace(self, models=(self.models[COMPARISON], function, *self.twins))

    def with_twins(self, twins: Sequence[Fitted]) -> "Response":
        return replace(self, models=(*self.models[:FIRST_TWIN], *twins))

    def to_arrays(self) -> Arrays:
        return {
            "response": np.array([getattr(self, name) for name in _NUMBERS]),
            "shares": self.shares,
            "routine_kw": self.routine_kw,
            "tariff": self.tariff.to_row(),
            **{_MODEL + label_of(model): state.view(np.float64) for model, state in self.models},
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Response":
        numbers = dict(zip(_NUMBERS, arrays["response"].tolist(), strict=True))
        models = [Fitted(kind, arrays[n].view(kind.fields)) for n, kind in _kinds(tuple(arrays))]
        return cls(
            **numbers,
            shares=arrays["shares"],
            models=tuple(models),
            routine_kw=arrays["routine_kw"],
            tariff=GridTariff.from_row(arrays["tariff"]),
        )


@lru_cache(maxsize=256)
def _kinds(names: tuple[str, ...]) -> list[tuple[str, ResponseModel]]:
    """Those of the stored arrays that are the states of models."""
    return [(n, model_labelled(n.removeprefix(_MODEL))) for n in names if n.startswith(_MODEL)]


class Responses:
    """The responses of A assets over one timeline of N periods.

    Signals are (A, N), per MWh, with NaN for the usual price. Changes are in kW.
    """

    def __init__(
        self, responses: Sequence[Response], timeline: Timeline, temperature_c: Floats
    ) -> None:
        """`temperature_c` is (A, N): the mean of each period's day, or NaN."""
        self._responses = responses
        units = np.array([(r.usual_price_per_mwh, r.swing_per_mwh, r.size_kw) for r in responses])
        usual, swing, size_kw = units.T[:, :, None]
        prices = _tariffs(responses, timeline)
        routine_kw = np.array([response.routine_kw for response in responses])
        self._flat = Situation(timeline, prices, temperature_c, usual, swing, size_kw, routine_kw)
        self._flat_kw: dict[range, Floats] = {}

    def change_kw(self, signal: Floats, periods: range) -> Floats:
        """(A, periods): use above that under a flat signal at the usual price."""
        return self.steered_kw(signal, periods) - self.flat_kw(periods)

    def steered_kw(self, signal: Floats, periods: range) -> Floats:
        """(A, periods): use above that of the same plant run evenly, with no controller."""
        return self._total_kw(self.situation(signal), periods)

    def flat_kw(self, periods: range) -> Floats:
        """`steered_kw` under a flat signal: a controller still answers its tariff, for one."""
        if periods not in self._flat_kw:
            self._flat_kw[periods] = self._total_kw(self._flat, periods)
        return self._flat_kw[periods]

    def gradient(self, signal: Floats, periods: range, worth: Floats) -> Floats:
        """(A, N): how Σ worth × change moves with each price, by the comparison model's guide.

        The slope of a twin or a rank is zero nearly everywhere and steep at its switching points,
        which is no guide to a search. The guide is a smooth fit to the same behaviour.
        """
        shares, states = self._guides
        return COMPARISON_MODEL.gradient(states, self.situation(signal), periods, worth * shares)

    def situation(self, signal: Floats) -> Situation:
        prices = signal - self._flat.usual_per_mwh
        prices[prices != prices] = 0.0
        prices += self._flat.prices
        return self._flat._replace(prices=prices)

    @cached_property
    def _parts(self) -> list[tuple[Ints, Floats, Fitted]]:
        return list(_by_model(self._responses))

    @cached_property
    def _guides(self) -> tuple[Floats, States]:
        shares = np.array([response.shares for response in self._responses])
        states = stack([response.models[COMPARISON].state for response in self._responses])
        return shares.sum(axis=1, keepdims=True), states

    def _total_kw(self, situation: Situation, periods: range) -> Floats:
        total = np.zeros((len(self._responses), len(periods)))
        for assets, shares, (model, states) in self._parts:
            if len(assets) == len(total):
                total += shares[:, None] * model.change_kw(states, situation, periods)
            else:
                theirs = situation.of(assets)
                total[assets] += shares[:, None] * model.change_kw(states, theirs, periods)
        return total


def _by_model(responses: Sequence[Response]) -> Iterator[tuple[Ints, Floats, Fitted]]:
    """For each kind of model: the assets in which it has a share, the shares, and their states."""
    found = defaultdict(list)
    for asset, response in enumerate(responses):
        for share, fitted in zip(response.shares.tolist(), response.models, strict=False):
            if share:
                found[fitted.model.name].append((asset, share, *fitted))
    for _, rows in sorted(found.items()):
        assets, shares, models, states = zip(*rows, strict=True)
        yield np.array(assets), np.array(shares), Fitted(models[0], stack(list(states)))


def _tariffs(responses: Sequence[Response], timeline: Timeline) -> Floats:
    """(A, N), per MWh above each tariff's mean, so that a price at the usual level stays there."""
    prices = np.zeros((len(responses), len(timeline.day)))
    rows_by_tariff = defaultdict(list)
    for row, response in enumerate(responses):
        if response.tariff.bands:
            rows_by_tariff[response.tariff.bands].append(row)
    for rows in rows_by_tariff.values():
        prices[rows] = responses[rows[0]].tariff.above_mean_per_mwh(timeline)
    return prices
