"""The hourly steps ask the models the same question until a signal changes."""

from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import expected_kwh
from flexcast.models.fleet.day import Fleet

REMEMBERED = 12
"""Enough for the first and the last signals of each day that late meters keep open."""


class RememberedPredictions:
    def __init__(self) -> None:
        self._answers: dict[tuple[int, bytes, bytes], tuple[Fleet, Floats]] = {}

    def expected_kwh(self, fleet: Fleet, prices: Floats, following: Floats | None) -> Floats:
        key = id(fleet), prices.tobytes(), b"" if following is None else following.tobytes()
        # The fleet is kept with its answer, so that no other can take its id.
        answer = self._answers.pop(key, None) or (fleet, expected_kwh(fleet, prices, following))
        self._answers[key] = answer
        if len(self._answers) > REMEMBERED:
            del self._answers[next(iter(self._answers))]
        return answer[1]
