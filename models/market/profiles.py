"""The few profiles, of all that the fleet could follow, that are worth offering."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.market.scenarios import Scenarios

ROUNDS = 2
"""A choice: each round costs a prediction for every profile."""


@dataclass(frozen=True)
class Profiles:
    """J ways to run the day, each with the prices that it is made for."""

    price_per_mwh: Floats
    """(J, T): the mean of the scenarios in which the profile would be accepted."""
    kwh: Floats
    """(J, T): the fleet's predicted use under the signals for those prices."""

    def values(self) -> Floats:
        """(J,): what each profile's energy is worth to the fleet, in price × kWh, up to a constant.

        A fleet that uses y at prices c, and y' at c', values the difference at (c + c') / 2: the
        area under its demand curve. So the profile with the greatest surplus is the one whose
        prices are nearest to the real ones, as far as the fleet can tell them apart.
        """
        price, kwh = self.price_per_mwh, self.kwh
        return ((price + price.mean(axis=0)) / 2 * (kwh - kwh.mean(axis=0))).sum(axis=1)


def choose_profiles(
    scenarios: Scenarios, use_under: Callable[[Floats], Floats], count: int
) -> Profiles:
    """At most `count` profiles, with a high expected surplus when the auction picks the best.

    `use_under` gives the fleet's use (J, T) under the signals for spot prices (J, T). Cost is
    linear in price, so the best profile for a set of scenarios is the one for their mean. That
    makes this Lloyd's algorithm, with the auction's choice in place of the nearest centre.
    """
    price, probability = scenarios.price_per_mwh, scenarios.probability
    chosen = _first_partition(scenarios, count)
    for _ in range(ROUNDS):
        centres = _means(price, probability, chosen)
        profiles = Profiles(centres, use_under(centres))
        chosen = (profiles.values() - price @ profiles.kwh.T).argmax(axis=1)
    return profiles


def _first_partition(scenarios: Scenarios, count: int) -> Ints:
    """Group the scenarios for a stand-in fleet, which costs nothing to predict.

    It uses less the further a price is above its day's mean, up to a limit. Scenarios are picked
    greedily, each time the one whose profile adds the most to the expected saving.
    """
    price, probability = scenarios.price_per_mwh, scenarios.probability
    shape = price - price.mean(axis=1, keepdims=True)

    def moved(prices: Floats) -> Floats:
        use = -np.tanh(prices / (scenarios.recent.spread_per_mwh + 1e-9))
        return use - use.mean(axis=1, keepdims=True)

    saving = -shape @ moved(shape).T
    best = saving.min(axis=1)
    picks = []
    for _ in range(min(count, len(price))):
        picks.append(int((probability @ np.maximum(saving, best[:, None])).argmax()))
        best = np.maximum(best, saving[:, picks[-1]])
    chosen = saving[:, picks].argmax(axis=1)
    for _ in range(4):
        chosen = (-shape @ moved(_means(shape, probability, chosen)).T).argmax(axis=1)
    return chosen


def _means(rows: Floats, weight: Floats, label: Ints) -> Floats:
    membership = (np.unique(label)[:, None] == label) * weight
    return membership @ rows / membership.sum(axis=1, keepdims=True)
