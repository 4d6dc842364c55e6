"""Random choices for the designs of a fleet."""

import math
from typing import TypeVar

import numpy as np

Option = TypeVar("Option")


class Draws:
    def __init__(self, *seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """Evenly in the logarithm."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def whole(self, least: int, most: int) -> int:
        return int(self.random.integers(least, most + 1))

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def one_of(self, *options: Option) -> Option:
        return options[self.whole(0, len(options) - 1)]
