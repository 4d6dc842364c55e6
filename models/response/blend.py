"""An asset's response: the models that did best on days they had not seen, each with its share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.response import comparison
from flexcast.models.response.flexibility.function import ROW_LENGTH, FlexibilityFunction
from flexcast.models.response.flexibility.prediction import FlexibleAssets
from flexcast.models.response.timeline import HOURS_OF_ROUTINE, Timeline
from flexcast.models.response.twin import design, prediction

COMPARISON, FLEXIBILITY, TWIN, MODELS = range(4)
_ENDS = np.cumsum([3, MODELS, len(comparison.TERMS), ROW_LENGTH, HOURS_OF_ROUTINE]).tolist()
_PARTS = [slice(*ends) for ends in zip(_ENDS, [*_ENDS[1:], None], strict=True)]


@dataclass(frozen=True)
class Response:
    """Everything needed to turn one asset's prices into a change of its use."""

    usual_price_per_mwh: float
    """NaN for an asset that has never been sent a price."""
    swing_per_mwh: float
    """How far from the usual price the prices that taught it typically were."""
    size_kw: float
    """The size of its load when the comparison model began."""
    shares: Floats
    """What each model's answer is multiplied by. All are zero for an asset that ignores prices."""
    comparison_kw: Floats
    """The comparison model's weights."""
    flexibility: Floats
    """The flexibility function, as `FlexibilityFunction.to_row` gives it."""
    routine_kw: Floats
    """A plain baseline, by hour of the routine, which sets how much there is to move."""
    twin: Floats

    @classmethod
    def unknown(cls, max_kw: float) -> "Response":
        return cls(
            np.nan,
            1.0,
            max_kw,
            np.zeros(MODELS),
            np.zeros(len(comparison.TERMS)),
            FlexibilityFunction.generic(max_kw).to_row(),
            np.zeros(HOURS_OF_ROUTINE),
            design.no_twin(),
        )

    def to_row(self) -> Floats:
        units = [self.usual_price_per_mwh, self.swing_per_mwh, self.size_kw]
        return np.concatenate(
            [units, self.shares, self.comparison_kw, self.flexibility, self.routine_kw, self.twin]
        )

    @classmethod
    def from_row(cls, row: Floats) -> "Response":
        return cls(float(row[0]), float(row[1]), float(row[2]), *(row[part] for part in _PARTS))


class Responses:
    """The responses of A assets over one timeline of N periods.

    Signals are (A, N), per MWh, with NaN for the usual price. Changes are in kW.
    """

    def __init__(
        self, responses: Sequence[Response], timeline: Timeline, temperature_c: Floats
    ) -> None:
        """`temperature_c` is (A, N): the mean of each period's day, or NaN."""
        rows = np.array([response.to_row() for response in responses])
        self._usual, self._swing = rows[:, :1], rows[:, 1:2]
        self.shares, self._weights, self._functions, self._routine_kw, self._twins = (
            np.ascontiguousarray(rows[:, part]) for part in _PARTS
        )
        self._busy = (self._routine_kw / rows[:, 2:3]).take(timeline.hour, axis=1)
        self._timeline, self._temperature_c = timeline, temperature_c

    def change_kw(self, signal: Floats, periods: range) -> Floats:
        """(A, periods): use above the baseline."""
        total = np.zeros((len(signal), len(periods)))
        for model in range(MODELS):
            assets = np.flatnonzero(self.shares[:, model])
            if len(assets):
                answer = self.answer_kw(model, signal, periods, assets)
                total[assets] += self.shares[assets, model, None] * answer
        return total

    def answer_kw(
        self, model: int, signal: Floats, periods: range, assets: Ints | slice = slice(None)
    ) -> Floats:
        """What one model alone says of some of the assets."""
        timeline, prices = self._timeline, self._above_usual(signal)[assets]
        if model == COMPARISON:
            swings, busy = prices / self._swing[assets], self._busy[assets]
            return comparison.change_kw(self._weights[assets], swings, busy, timeline, periods)
        if model == TWIN:
            twins, temperature_c = self._twins[assets], self._temperature_c[assets]
            change = prediction.change_kw(twins, prices, temperature_c, timeline, periods.stop)
            return change[:, periods.start :]
        hours = 1 / timeline.per_hour
        stores = FlexibleAssets(
            self._functions[assets],
            np.full(len(prices), np.nan),
            np.zeros(len(prices)),
            self._routine_kw[assets][:, timeline.hour[: periods.stop]] * hours,
            timeline.until[: periods.stop],
            hours,
        )
        return stores.respond(prices).change_kwh[:, periods.start :] / hours

    def gradient(self, signal: Floats, periods: range, worth: Floats) -> Floats:
        """(A, N): how Σ worth × change moves with each price, by the comparison model.

        A twin's own slope is zero nearly everywhere and steep at its switching points, which is
        no guide to a search. The comparison model is a smooth fit to the same behaviour.
        """
        swings = self._above_usual(signal) / self._swing
        weights = self._weights * self.shares.sum(axis=1, keepdims=True) / self._swing
        return comparison.gradient(weights, swings, self._busy, self._timeline, periods, worth)

    def _above_usual(self, signal: Floats) -> Floats:
        prices = signal - self._usual
        prices[prices != prices] = 0.0
        return prices
