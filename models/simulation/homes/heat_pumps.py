"""A home's heat pump, whose thermostat is moved or blocked by a price rule."""

from dataclasses import dataclass
from typing import Literal

from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.simulation.homes.ranking import DayRanking
from flexcast.models.simulation.surroundings import Disturbance, Moment

ROOM_C = 21.0
FREE_HEAT_C = 4.0
"""What people, appliances and the sun add."""
DESIGN_OUTDOOR_C = -12.0
THERMOSTAT_HOURS = 3.0
"""The thermostat sets out to close a gap in this time."""
UNNOTICED_C = 1.0
COLD_PER_MWH = 300.0
"""A noticed cold costs this much for each MWh of electricity that it saves."""
LEVEL_MEMORY_HOURS = 72
LEVELS = (0.6, 0.9, 1.15, 1.4)
"""Of the last three days' mean: the bounds of very cheap, cheap, expensive and very expensive."""


@dataclass(frozen=True)
class HeatPumpDesign:
    loss_kw_per_c: float = 0.18
    time_constant_hours: float = 50.0
    rule: Literal["none", "rank", "levels", "block"] = "rank"
    """The set point follows the day's rank or the price's level; or the dearest hours are off."""
    swing_c: float = 1.5
    blocked_hours: float = 4.0


class HeatPump:
    def __init__(self, design: HeatPumpDesign, period_hours: float, seed: int) -> None:
        coldest_kw = design.loss_kw_per_c * (ROOM_C - FREE_HEAT_C - DESIGN_OUTDOOR_C)
        self.max_kw, self.other_cost = coldest_kw / _cop(DESIGN_OUTDOOR_C), 0.0
        self.indoor_c = ROOM_C
        self._design, self._hours = design, period_hours
        self._draughts = Disturbance(seed, period_hours, noise=0.15)
        self._ranking = DayRanking()
        self._usual_per_mwh: float | None = None

    def step(self, moment: Moment, prices: Floats) -> float:
        design, hours, cop = self._design, self._hours, _cop(moment.temperature_c)
        mass_kwh_per_c = design.loss_kw_per_c * design.time_constant_hours
        outwards_c = self.indoor_c - FREE_HEAT_C - moment.temperature_c
        loss_kw = design.loss_kw_per_c * outwards_c * self._draughts.draw()
        gap_c = ROOM_C + self._offset_c(moment, prices) - self.indoor_c
        wanted_kw = loss_kw + mass_kwh_per_c * gap_c / THERMOSTAT_HOURS if loss_kw > 0 else 0.0
        kw = min(max(wanted_kw / cop, 0.0), self.max_kw)
        self.indoor_c += (kw * cop - loss_kw) * hours / mass_kwh_per_c
        if (cold_c := ROOM_C - UNNOTICED_C - self.indoor_c) > 0:
            spared_kwh = design.loss_kw_per_c * cold_c * hours / cop
            self.other_cost += spared_kwh * COLD_PER_MWH / KWH_PER_MWH
        return kw * hours

    def _offset_c(self, moment: Moment, prices: Floats) -> float:
        design = self._design
        if design.rule == "none":
            return 0.0
        if design.rule == "levels":
            return design.swing_c * (1 - self._level(float(prices[0])) / 2)
        cheaper, _, dearer = self._ranking.place(moment, prices)
        if design.rule == "rank":
            return design.swing_c * (dearer - cheaper) * self._hours / 24
        blocked = cheaper * self._hours >= 24 - design.blocked_hours
        return -ROOM_C if blocked else 0.0

    def _level(self, price_per_mwh: float) -> int:
        """From 0, very cheap, to 4."""
        usual = price_per_mwh if self._usual_per_mwh is None else self._usual_per_mwh
        # An exponential mean is as old as a plain one over twice its memory.
        self._usual_per_mwh = usual + (price_per_mwh - usual) * 2 * self._hours / LEVEL_MEMORY_HOURS
        ratio = 1 + (price_per_mwh - usual) / max(abs(usual), 1.0)
        return sum(ratio > bound for bound in LEVELS)


def _cop(outdoor_c: float) -> float:
    return min(max(3.1 + 0.07 * outdoor_c, 1.8), 4.6)
