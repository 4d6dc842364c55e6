"""A car at a home charger. The modes are those that evcc documents."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple

from flexcast.models.arrays import Floats
from flexcast.models.billing import KWH_PER_MWH
from flexcast.models.simulation.draws import Draws
from flexcast.models.simulation.homes.ranking import cheaper_ahead
from flexcast.models.simulation.surroundings import Moment

MOST_OWED_KWH = 55.0
"""What the battery can lack. The rest is bought at a public charger."""
PUBLIC_CHARGER_PER_MWH = 300.0
"""Without the taxes and tariffs that charging at home also bears."""


class Session(NamedTuple):
    """Times are in hours since 1970."""

    plugged_in: float
    unplugged: float
    kwh: float


@dataclass(frozen=True)
class CarDesign:
    charger_kw: float = 11.0
    mode: Literal["at once", "cheapest", "limit"] = "cheapest"
    """`cheapest` picks periods before `ready_hour`. `limit` also takes any below its price."""
    ready_hour: float = 7.0
    limit_per_mwh: float = 60.0
    daily_kwh: float = 8.0
    plug_in_chance: float = 0.55
    arrival_hour: float = 17.5
    sessions: tuple[Session, ...] | None = None
    """Recorded sessions in order, in place of those drawn from the three fields above."""


class Car:
    """The charger knows when the car should be ready, but not when it will really leave."""

    def __init__(self, design: CarDesign, period_hours: float, seed: int) -> None:
        self.max_kw, self.other_cost = design.charger_kw, 0.0
        self._design, self._hours, self._seed = design, period_hours, seed
        self._sessions: Iterator[Session] | None = None
        self._session = Session(-math.inf, -math.inf, 0.0)
        self._ready_at: float | None = None
        self._owed_kwh = 0.0

    def step(self, moment: Moment, prices: Floats) -> float:
        now = moment.period * self._hours
        while self._session.unplugged <= now:
            self._await_next(moment, now)
        session = self._session
        if session.plugged_in >= now + self._hours:
            return 0.0
        if self._ready_at is None:
            self._ready_at = now + ((self._design.ready_hour - moment.clock_hours) % 24 or 24)
            self._drive(session.kwh)
        if self._owed_kwh <= 0:
            return 0.0
        hours = min(session.unplugged, now + self._hours) - max(session.plugged_in, now)
        kwh = min(self.max_kw * hours, self._wanted_kwh(self._ready_at - now, prices))
        self._owed_kwh -= kwh
        return kwh

    def _await_next(self, moment: Moment, now: float) -> None:
        if self._sessions is None:
            recorded, midnight = self._design.sessions, now - moment.clock_hours
            self._sessions = self._habits(midnight) if recorded is None else iter(recorded)
        self._session = next(self._sessions, Session(math.inf, math.inf, 0.0))
        self._ready_at = None

    def _drive(self, kwh: float) -> None:
        """What an earlier session left undone is still owed."""
        elsewhere_kwh = max(self._owed_kwh + kwh - max(MOST_OWED_KWH, kwh), 0.0)
        self._owed_kwh += kwh - elsewhere_kwh
        self.other_cost += elsewhere_kwh * PUBLIC_CHARGER_PER_MWH / KWH_PER_MWH

    def _wanted_kwh(self, hours_left: float, prices: Floats) -> float:
        design = self._design
        below_limit = design.mode == "limit" and prices[0] < design.limit_per_mwh
        if design.mode == "at once" or below_limit or hours_left <= 0:
            return self._owed_kwh
        better = cheaper_ahead(prices, round(hours_left / self._hours))
        return max(self._owed_kwh - better * self.max_kw * self._hours, 0.0)

    def _habits(self, midnight: float) -> Iterator[Session]:
        design, draw = self._design, Draws(self._seed)
        driven_kwh = left = 0.0
        for day in count():
            driven_kwh += draw.random.gamma(2, design.daily_kwh / 2)
            if draw.chance(design.plug_in_chance) or driven_kwh > 0.6 * MOST_OWED_KWH:
                today = midnight + 24 * day
                arrives = max(today + min(draw.random.normal(design.arrival_hour, 2.2), 24), left)
                left = today + 24 + design.ready_hour - 0.5 + draw.random.gamma(1.5, 1.5)
                yield Session(arrives, max(left, arrives), min(driven_kwh, MOST_OWED_KWH))
                driven_kwh = 0.0
