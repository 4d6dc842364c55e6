"""What each customer pays for a day, by contract. See docs/billing.md.

The pool follows equation 5.6 of Junker's thesis: bills follow the signals, yet add up to what a
flat price would bring in. That rule divides by the fleet's Σ λ·u, which can be zero or negative, so
this one adds instead:

    timing_n = Σ_t (λ_nt − mean_t λ_nt) · u_nt
    bill_n   = flat · Σ_t u_nt  +  timing_n  −  share_n · Σ_m timing_m

Each signal λ counts only as its deviation from its own mean, so its level gains or costs nothing.
The shares are of gross energy Σ_t |u_nt|. With no export, that takes the pool's volume-weighted
signal off each price; with export, it stays bounded when the pool's net use is near zero.
"""

from dataclasses import dataclass

import numpy as np

from flexcast.models.arrays import Bools, Floats
from flexcast.models.contracts import Contract

KWH_PER_MWH = 1000


@dataclass(frozen=True)
class Terms:
    """What held for each of A assets on one day."""

    flat_price_per_mwh: float
    contracts: tuple[str, ...]
    markup_per_mwh: Floats
    probed: Bools
    """Its signal only tested how it answers, so it is billed outside the pool. So is an asset that
    was registered after the day was settled."""

    def under(self, *contracts: Contract) -> Bools:
        return np.array([contract in contracts for contract in self.contracts], dtype=bool)


@dataclass(frozen=True)
class Bills:
    """One value per asset. Amounts are whole cents."""

    kwh: Floats
    amount: Floats
    flat_amount: Floats
    """At the flat price, without the markup."""
    spot_amount: Floats
    """At the spot price, with the markup."""


def bill_day(
    kwh: Floats,
    signal_per_mwh: Floats,
    spot_per_mwh: Floats,
    terms: Terms,
    fell_back: Bools | bool = False,
) -> Bills:
    """Bill a whole fleet from its use and its signals, each (A, T).

    A period whose use is NaN is not billed. One without a signal is billed as an average one in
    the pool, and at the spot price under a tailored contract. Where (A, T) a spot customer
    `fell_back` on the flat price, it pays that price.
    """
    used_mwh = np.nan_to_num(kwh) / KWH_PER_MWH
    net_mwh = used_mwh.sum(axis=1)
    flat, markup = terms.flat_price_per_mwh * net_mwh, terms.markup_per_mwh * net_mwh
    shown_per_mwh = np.where(np.isnan(signal_per_mwh), spot_per_mwh, signal_per_mwh)
    at_spot = _to_cents((used_mwh * spot_per_mwh).sum(axis=1) + markup)
    at_signal = _to_cents((used_mwh * shown_per_mwh).sum(axis=1) + markup)
    as_shown = _to_cents(
        (used_mwh * np.where(fell_back, shown_per_mwh, spot_per_mwh)).sum(axis=1) + markup
    )
    amount = np.select(
        [terms.under(Contract.SPOT), terms.under(Contract.TAILORED)],
        [as_shown, np.minimum(at_signal, at_spot)],
        _to_cents(flat + markup),
    )
    flat_amount, pool = _to_cents(flat), terms.under(Contract.POOL) & ~terms.probed
    moved = _moved_in_pool(kwh[pool], signal_per_mwh[pool])
    amount[pool] = _to_cents_in_all((flat + markup)[pool] + moved, (flat + markup)[pool].sum())
    flat_amount[pool] = _to_cents_in_all(flat[pool], flat[pool].sum())
    return Bills(np.nansum(kwh, axis=1), amount, flat_amount, at_spot)


def _moved_in_pool(kwh: Floats, signal_per_mwh: Floats) -> Floats:
    """What each member pays above the flat price. It adds up to nothing."""
    used_kwh = np.nan_to_num(kwh)
    timing = (_deviation_per_mwh(kwh, signal_per_mwh) * used_kwh).sum(axis=1) / KWH_PER_MWH
    gross_kwh = np.abs(used_kwh).sum(axis=1)
    return timing - gross_kwh / (gross_kwh.sum() or 1.0) * timing.sum()


def _deviation_per_mwh(kwh: Floats, signal_per_mwh: Floats) -> Floats:
    """The mean is over metered periods, or a gap at night would make steady use look dear."""
    counted = ~np.isnan(kwh) & ~np.isnan(signal_per_mwh)
    periods = np.maximum(counted.sum(axis=1, keepdims=True), 1)
    mean_per_mwh = signal_per_mwh.sum(axis=1, keepdims=True, where=counted) / periods
    return np.where(counted, signal_per_mwh - mean_per_mwh, 0.0)


def _to_cents(amounts: Floats) -> Floats:
    """Half a cent goes away from zero, as on paper, whatever the noise of floating point."""
    return np.sign(amounts) * np.floor(np.abs(100 * amounts).round(6) + 0.5) / 100 + 0.0


def _to_cents_in_all(amounts: Floats, total: float) -> Floats:
    """Round down, then give the cents that the total lacks to the largest remainders."""
    cents, remainders = np.divmod(100 * amounts, 1.0)
    missing = round(100 * float(total)) - int(cents.sum())
    # Between equal customers the order decides, and not the noise of floating point.
    cents[np.argsort(-remainders.round(6), kind="stable")[:missing]] += 1
    return cents / 100 + 0.0  # Adding zero turns -0.0 into 0.0.
