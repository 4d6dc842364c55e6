"""Tell trades and prices that can be acted on from those that a person should see first."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexcast.models.arrays import Floats

MISFIT_SHARE = 0.1
"""A choice: above what rounding or a small trade by hand leaves, and below a lost block."""
FORECAST_FACTOR = 3.0
"""A choice, for trades without orders: steering never triples a fleet's volume, but units do."""
USUAL_DAYS, FEWEST_DAYS = 28, 3
ABOVE_MEDIAN, ABOVE_DEAR_DAYS, BELOW_MEDIAN = 3.0, 2.0, 10.0
"""Chosen on three years of six zones' prices: see benchmarks/input_checks.py."""
PRICE_TOLERANCE = 0.25
"""A choice: an auction's trades have its prices, so this only leaves room for fees in them."""


class VolumeRange(NamedTuple):
    """The least and the most that some orders can buy in each period."""

    least_kwh: Floats
    most_kwh: Floats

    def beyond(self, kwh: Floats) -> Floats:
        return kwh - np.clip(kwh, self.least_kwh, self.most_kwh)


def misfit_kwh(traded_kwh: Floats, outcomes: Sequence[VolumeRange]) -> float | None:
    """How far trades are from the nearest way in which the orders could clear, if that is far."""
    misses = [float(np.abs(outcome.beyond(traded_kwh)).sum()) for outcome in outcomes]
    nearest = int(np.argmin(misses))
    ordered_kwh = np.abs(outcomes[nearest]).max(axis=0).sum()
    return misses[nearest] if misses[nearest] > MISFIT_SHARE * ordered_kwh + 1e-6 else None


def is_out_of_scale(traded_kwh: Floats, forecast_kwh: Floats) -> bool:
    traded, forecast = np.abs(traded_kwh).sum(), np.abs(forecast_kwh).sum()
    return bool(traded > FORECAST_FACTOR * forecast or FORECAST_FACTOR * traded < forecast)


def price_level(price_per_mwh: Floats) -> float:
    """Of prices that are not all NaN. Negative ones count by their size."""
    return float(np.nanmean(np.abs(price_per_mwh)))


def usual_level_if_far(day_per_mwh: Floats, earlier_days: Sequence[Floats]) -> float | None:
    """The usual level, if a day's prices are as far from it as another currency or unit would be.

    A windy day is cheap on average, so only its highest price can show that it is too low.
    """
    levels = [price_level(day) for day in earlier_days if not np.isnan(day).all()]
    if len(levels) < FEWEST_DAYS or np.isnan(day_per_mwh).all():
        return None
    usual, dear = np.quantile(levels, [0.5, 0.9]).tolist()
    too_high = price_level(day_per_mwh) > max(ABOVE_MEDIAN * usual, ABOVE_DEAR_DAYS * dear)
    too_low = 0 < BELOW_MEDIAN * np.nanmax(np.abs(day_per_mwh)) < usual
    return usual if too_high or too_low else None


def prices_disagree(published_per_mwh: Floats, traded_per_mwh: Floats) -> bool:
    """One price for all of a day's trades is a block's mean or limit, and says nothing."""
    both = ~np.isnan(published_per_mwh + traded_per_mwh)
    published, traded = published_per_mwh[both], traded_per_mwh[both]
    if len(np.unique(traded)) < 2:
        return False
    return bool(np.abs(published - traded).sum() > PRICE_TOLERANCE * np.abs(traded).sum())
