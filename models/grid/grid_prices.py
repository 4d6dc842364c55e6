"""The last step before signals are published: add the grid's price, and keep the limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.fleet.day import Fleet
from flexcast.models.grid.conditions import WHOLE_ZONE, ExpectedConditions
from flexcast.models.grid.feeder import FeederLimits
from flexcast.models.grid.grid_options import GridOptions
from flexcast.models.grid.mixing import mixed_price, stress_of
from flexcast.models.grid.tailoring import learned_impulse_response, tailor
from flexcast.models.grid_condition import Condition
from flexcast.models.market.rules import PRICE_DECIMALS

NAMED_GROUPS = 5
"""A choice that keeps the note short."""


@dataclass(frozen=True)
class GridSteering:
    signals: Floats
    """(A, T), in whole cents and within each asset's bounds."""
    notes: tuple[str, ...]


def steer_for_grid(
    fleet: Fleet, signals: Floats, conditions: Sequence[Condition], options: GridOptions
) -> GridSteering:
    """Only steered assets get the grid's price. `signals` already keep the fleet's own limits."""
    expected = ExpectedConditions(conditions, fleet.calendar, fleet.day)
    limits = FeederLimits(fleet, expected.other_load_kw(fleet.group_limits_kw))
    notes = [*limits.problems(), *_unused(fleet, conditions)]
    if not conditions:
        return GridSteering(signals, tuple(notes))
    rows = np.flatnonzero(fleet.steered)
    added = options.swing_per_mwh * _grid_price(fleet, expected, options)
    if added.any():
        if options.tailor:
            added = _tailored(fleet, signals, added).clip(
                -options.swing_per_mwh, options.swing_per_mwh
            )
        bounds = fleet.min_price_per_mwh[rows, None], fleet.max_price_per_mwh[rows, None]
        signals = signals.copy()
        signals[rows] = np.clip(np.round(signals[rows] + added, PRICE_DECIMALS), *bounds)
        notes.append(f"Grid conditions moved prices by up to {np.abs(added).max():.2f} per MWh.")
    return GridSteering(limits.keep(signals), tuple(notes))


def _unused(fleet: Fleet, conditions: Sequence[Condition]) -> Iterator[str]:
    """Why conditions that were sent can change nothing."""
    places = {name or WHOLE_ZONE for name in fleet.groups} or {WHOLE_ZONE}
    if strangers := sorted({each.group for each in conditions} - places - {WHOLE_ZONE}):
        names = ", ".join(map(repr, strangers[:NAMED_GROUPS]))
        more = " and others" * (len(strangers) > NAMED_GROUPS)
        yield f"Grid conditions for {names}{more} have no effect: no asset is in such a group."
    zone_quantities = {each.quantity for each in conditions if each.group == WHOLE_ZONE}
    if "feeder_load_kw" in zone_quantities and WHOLE_ZONE not in places:
        yield "feeder_load_kw without a group has no effect, since every asset is in one."
    if conditions and not fleet.steered.any():
        yield "Grid conditions have no effect: no asset is known to answer prices and free to."


def _grid_price(fleet: Fleet, expected: ExpectedConditions, options: GridOptions) -> Floats:
    """From −1 to 1, for each steered asset and period."""
    places = [
        (fleet.groups[row] if fleet.groups else None) or WHOLE_ZONE
        for row in np.flatnonzero(fleet.steered)
    ]
    prices = {}
    for place in set(places):
        stress = stress_of(
            expected.at(place, "frequency_hz") - options.nominal_frequency_hz,
            expected.at(place, "co2_g_per_kwh"),
            _feeder_share(fleet, place, expected.feeder_load_kw(place)),
            expected.at(place, "voltage_pu"),
        )
        prices[place] = mixed_price(stress)
    return np.reshape([prices[place] for place in places], (len(places), len(fleet.periods)))


def _feeder_share(fleet: Fleet, group: str, other_kw: Floats) -> Floats:
    """The feeder's load under a flat price, over its limit or else over the day's peak."""
    if np.isnan(other_kw).all():
        return other_kw
    members = [(name or WHOLE_ZONE) == group for name in fleet.groups] or slice(None)
    load_kw = other_kw + fleet.baseline_kwh[members].sum(axis=0) / fleet.calendar.period_hours
    return load_kw / fleet.group_limits_kw.get(group, max(float(np.nanmax(load_kw)), 1.0))


def _tailored(fleet: Fleet, signals: Floats, added: Floats) -> Floats:
    rows = np.flatnonzero(fleet.steered)
    outlooks = [outlook for row in rows if (outlook := fleet.outlooks[row]) is not None]
    response = FleetResponse(fleet.calendar, outlooks, fleet.max_kw[rows], fleet.sent[rows])
    pulse_per_mwh = np.array([outlook.response.swing_per_mwh for outlook in outlooks])
    impulse = learned_impulse_response(response, signals[rows].mean(axis=1), pulse_per_mwh)
    return tailor(added, impulse)
