"""Settings whose defaults are in euros, in a project that trades in another currency."""

from collections.abc import Mapping
from typing import Any

from flexcast.models.control.policy import SignalPolicy
from flexcast.models.market.intraday_policy import IntradayPolicy

PER_EURO = {
    "EUR": 1.0,
    "BGN": 1.96,
    "CHF": 1.0,
    "CZK": 25.0,
    "DKK": 7.46,
    "GBP": 0.85,
    "HUF": 400.0,
    "NOK": 11.5,
    "PLN": 4.3,
    "RON": 5.0,
    "SEK": 11.0,
}
"""The krone's and the lev's pegs, and round guesses at the others. They scale defaults only: no
price that is sent is ever converted."""

_IN_EUROS: dict[str, tuple[type, tuple[str, ...]]] = {
    "signals": (SignalPolicy, ("min_price_per_mwh", "flat_price_per_mwh", "max_price_per_mwh")),
    "intraday": (IntradayPolicy, ("fee_per_mwh", "imbalance_fee_per_mwh")),
}


def with_scaled_defaults(table: Mapping[str, Any]) -> Mapping[str, Any]:
    """For a new project, whose settings file then shows the figures for a person to check."""
    rate, scaled = PER_EURO.get(table.get("currency", "EUR"), 1.0), dict(table)
    for section, (defaults, names) in _IN_EUROS.items():
        if rate != 1.0 and isinstance(given := table.get(section, {}), Mapping):
            converted = {name: float(f"{rate * getattr(defaults, name):.2g}") for name in names}
            scaled[section] = converted | dict(given)
    return scaled
