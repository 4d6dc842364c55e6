"""Prices that keep a group of assets under its feeder's limit.

A dear period only moves load to its neighbours, so the whole day is solved at once, on the
learned models, rebound included. Each feeder gets a congestion price, which rises wherever the
load at risk is above the limit and falls back where it is not (dual ascent). The load at risk is
the prediction plus a margin for the baseline's noise and for the response model's error.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats, Ints
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.fleet.day import Fleet
from flexcast.models.market.rules import PRICE_DECIMALS

ROUNDS = 20
"""A choice, which bounds the time of a search."""
GAIN = 1.0
"""An excess as large as the steered assets' whole power raises the price by this many swings. A
choice."""
CALMING = 0.15
"""The share by which a round flattens a group's signals, at most. A choice."""
NOISE_MARGIN = 1.8
"""In units of the baseline's distance from median to p90: the 99th percentile of a normal."""
RESPONSE_MARGIN = 0.5
"""The response's error, as a share of its RMS over the day. A choice."""


@dataclass(frozen=True)
class _Feeder:
    name: str
    members: Ints
    room_kwh: Floats
    """(T,): the limit, less the load of other customers."""


class FeederLimits:
    """The limits of one fleet on one day.

    `other_kw` is each feeder's load outside the fleet, and `following` (A, n) the next day's
    signals, once they are published.
    """

    def __init__(
        self,
        fleet: Fleet,
        other_kw: Mapping[str, Floats] | None = None,
        following: Floats | None = None,
    ) -> None:
        self._fleet = fleet
        groups, nothing = np.array(fleet.groups, dtype=object), np.zeros(len(fleet.periods))
        self._feeders = [
            _Feeder(
                name,
                np.flatnonzero(groups == name),
                (limit_kw - (other_kw or {}).get(name, nothing)) * fleet.calendar.period_hours,
            )
            for name, limit_kw in fleet.group_limits_kw.items()
        ]
        self._controls = {
            feeder.name: _Control(fleet, feeder, following)
            for feeder in self._feeders
            if fleet.steered[feeder.members].any()
        }

    def keep(self, signals: Floats, first: int = 0) -> Floats:
        """Signals (A, T), with limited assets' prices revised from column `first` on if needed."""
        kept = signals.copy() if self._controls else signals
        for control in self._controls.values():
            kept[control.rows] = control.solve(signals[control.rows], first)
        return kept

    def problems(self) -> list[str]:
        """For each limit that prices cannot be trusted to keep, the cause."""
        limits_kw = self._fleet.group_limits_kw
        return [
            f"The limit of {limits_kw[feeder.name]:g} kW on group {feeder.name!r} {cause}."
            for feeder in self._feeders
            if (cause := self._cause(feeder, limits_kw[feeder.name]))
        ]

    def _cause(self, feeder: _Feeder, limit_kw: float) -> str | None:
        fleet, hours = self._fleet, self._fleet.calendar.period_hours
        if not len(feeder.members):
            return "has no effect: no asset is in that group"
        fixed_kw, least_kw = self._least_load_kw(feeder, limit_kw)
        members = feeder.members[fleet.active[feeder.members].any(axis=1)]
        unknown = np.count_nonzero(~fleet.known[members] & ~fleet.paused[members])
        learning = f"the response of {unknown} of its assets is not known yet"
        if fixed_kw.max() > limit_kw:
            cause = f"is below its inflexible load, which is {self._peak(fixed_kw)}"
            return f"{cause}; {learning}, so they count as inflexible" if unknown else cause
        if least_kw.max() > limit_kw:
            return (
                f"cannot be kept: prices bring the load down only to {self._peak(least_kw)},"
                f" of which {fixed_kw[least_kw.argmax()]:.0f} kW is inflexible load"
            )
        if unknown and fleet.max_kw[members].sum() * hours > feeder.room_kwh.min():
            return f"is not assured: {learning}"
        at_risk_kw = least_kw + NOISE_MARGIN * _spread_kwh(fleet, feeder.members) / hours
        if at_risk_kw.max() > limit_kw:
            return (
                "is not assured: whatever the prices, an error of the forecast can take the load"
                f" to {self._peak(at_risk_kw)}"
            )
        return None

    def _least_load_kw(self, feeder: _Feeder, limit_kw: float) -> tuple[Floats, Floats]:
        """The load that prices do not move, and the whole load when they serve the limit alone."""
        fleet, control = self._fleet, self._controls.get(feeder.name)
        hours, unsteered = (
            fleet.calendar.period_hours,
            feeder.members[~fleet.steered[feeder.members]],
        )
        fixed_kw = limit_kw + (fleet.baseline_kwh[unsteered].sum(axis=0) - feeder.room_kwh) / hours
        return fixed_kw, fixed_kw + (control.least_peak_kwh() / hours if control else 0.0)

    def _peak(self, load_kw: Floats) -> str:
        start = self._fleet.calendar.start_of(self._fleet.periods[int(load_kw.argmax())])
        return f"{load_kw.max():.0f} kW at {start:%Y-%m-%dT%H:%MZ}"


class _Control:
    """One feeder's steered assets, and the room that the others leave them."""

    def __init__(self, fleet: Fleet, feeder: _Feeder, following: Floats | None) -> None:
        steered = fleet.steered[feeder.members]
        self.rows = rows = feeder.members[steered]
        outlooks = [outlook for row in rows if (outlook := fleet.outlooks[row]) is not None]
        ahead = None if following is None else following[rows]
        self._response = FleetResponse(
            fleet.calendar, outlooks, fleet.max_kw[rows], fleet.sent[rows], ahead
        )
        self._active, self._baseline_kwh = fleet.active[rows], fleet.baseline_kwh[rows]
        self._bounds = fleet.min_price_per_mwh[rows, None], fleet.max_price_per_mwh[rows, None]
        self._swing_per_mwh = np.array([[outlook.response.swing_per_mwh] for outlook in outlooks])
        self._usual_per_mwh = np.array([[o.response.usual_price_per_mwh] for o in outlooks])
        self._most_kwh = fleet.max_kw[rows].sum() * fleet.calendar.period_hours
        self._room_kwh = feeder.room_kwh - fleet.baseline_kwh[feeder.members].sum(axis=0)
        self._noise_kwh = NOISE_MARGIN * _spread_kwh(fleet, feeder.members)

    def solve(self, signals: Floats, first: int) -> Floats:
        level = signals.mean(axis=1, keepdims=True)
        congestion, boldness = np.zeros(signals.shape[1] - first), 1.0
        trial, best, least_kwh = signals, signals, np.inf
        for _ in range(ROUNDS):
            excess_kwh = self._excess_kwh(trial)[first:]
            worst_kwh = excess_kwh.max(initial=0.0)
            if worst_kwh < least_kwh:
                best, least_kwh = trial, worst_kwh
            if worst_kwh <= 0:
                break
            congestion = np.maximum(congestion + GAIN * (excess_kwh / self._most_kwh + 0.01), 0)
            boldness *= 1 - min(CALMING, worst_kwh / self._most_kwh)
            prices = (
                level + boldness * (signals[:, first:] - level) + self._swing_per_mwh * congestion
            )
            trial = np.hstack(
                [signals[:, :first], prices.round(PRICE_DECIMALS).clip(*self._bounds)]
            )
        return best

    def least_peak_kwh(self) -> Floats:
        """(T,): the steered assets' use when their prices serve the limit alone."""
        flat = np.broadcast_to(self._usual_per_mwh.clip(*self._bounds), self._active.shape)
        return (self._response.predict(self.solve(flat, 0)) * self._active).sum(axis=0)

    def _excess_kwh(self, signals: Floats) -> Floats:
        change_kwh = (self._response.predict(signals) * self._active - self._baseline_kwh).sum(
            axis=0
        )
        error_kwh = RESPONSE_MARGIN * np.sqrt(np.mean(change_kwh**2))
        return change_kwh + np.hypot(self._noise_kwh, error_kwh) - self._room_kwh


def _spread_kwh(fleet: Fleet, members: Ints) -> Floats:
    """(T,): from the median to p90 of the members' sum, if their errors are independent."""
    variance = np.zeros(len(fleet.periods))
    for row in members:
        if (outlook := fleet.outlooks[row]) is not None:
            variance += (fleet.active[row] * (outlook.p90_kwh - outlook.p50_kwh)) ** 2
    return np.sqrt(variance)
