"""What each customer pays for a day, after equation 5.6 of Junker's thesis.

The aim is the thesis's: bills follow the signals, yet add up to what a flat price would bring in.
Its rule divides by the fleet's Σ λ·u, which can be zero or negative, so this one adds instead:

    timing_n = Σ_t (λ_nt − mean_t λ_nt) · u_nt
    bill_n   = flat · Σ_t u_nt  +  timing_n  −  share_n · Σ_m timing_m

Each signal λ counts only as its deviation from its own mean, so its level gains or costs nothing.
The shares are of gross energy Σ_t |u_nt|. With no export, that takes the fleet's volume-weighted
signal off each price; with export, it stays bounded when the fleet's net use is near zero.
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Floats

KWH_PER_MWH = 1000


@dataclass(frozen=True)
class Bills:
    """One value per asset. Amounts are whole cents, and both kinds have the same sum."""

    kwh: Floats
    amount: Floats
    flat_amount: Floats


def bill_day(kwh: Floats, signal_per_mwh: Floats, flat_price_per_mwh: float) -> Bills:
    """Bill a whole fleet from its use and its signals, each (assets, periods).

    A period whose use is NaN is not billed. One whose signal is NaN is billed as an average one.
    """
    used_kwh = np.nan_to_num(kwh)
    timing = (_deviation_per_mwh(kwh, signal_per_mwh) * used_kwh).sum(axis=1) / KWH_PER_MWH
    gross_kwh = np.abs(used_kwh).sum(axis=1)
    shares = gross_kwh / (gross_kwh.sum() or 1.0)
    net_kwh = used_kwh.sum(axis=1)
    flat = flat_price_per_mwh * net_kwh / KWH_PER_MWH
    amount = flat + timing - shares * timing.sum()
    total_cents = round(100 * float(flat.sum()))
    return Bills(net_kwh, _round_to_total(amount, total_cents), _round_to_total(flat, total_cents))


def _deviation_per_mwh(kwh: Floats, signal_per_mwh: Floats) -> Floats:
    """The mean is over metered periods, or a gap at night would make steady use look dear."""
    counted = ~np.isnan(kwh) & ~np.isnan(signal_per_mwh)
    periods = np.maximum(counted.sum(axis=1, keepdims=True), 1)
    mean_per_mwh = signal_per_mwh.sum(axis=1, keepdims=True, where=counted) / periods
    return np.where(counted, signal_per_mwh - mean_per_mwh, 0.0)


def _round_to_total(amounts: Floats, total_cents: int) -> Floats:
    """Round down, then give the missing cents to the largest remainders."""
    cents, remainders = np.divmod(100 * amounts, 1.0)
    missing = total_cents - int(cents.sum())
    # Between equal customers the order decides, and not the noise of floating point.
    cents[np.argsort(-remainders.round(6), kind="stable")[:missing]] += 1
    return cents / 100 + 0.0  # Adding zero turns -0.0 into 0.0.
