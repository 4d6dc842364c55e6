"""The flat and status quo runs of each case, kept in the user's cache folder.

They do not change with the strategy. An edit to a simulator or to the rival makes new ones.
"""

import hashlib
import os
from pathlib import Path

import numpy as np

from flexcast.models.backtest.references import FleetUse, References
from flexcast.models.backtest.setup import Backtest

ROOT = Path(__file__).resolve().parents[2]
FOLDER = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "flexcast-benchmarks"
SOURCES = (
    "models/simulation/**/*.py",
    "models/backtest/status_quo.py",
    "models/backtest/references.py",
    "benchmarks/backtests/markets.py",
    "benchmarks/backtests/real_homes.py",
    "benchmarks/backtests/emhass_*.py",
)


def path_for(fleet: str, backtest: Backtest) -> Path:
    flat_per_mwh = backtest.policy.flat_price_per_mwh
    choices = (
        backtest.periods,
        backtest.days,
        backtest.meter_delay_hours,
        backtest.lot_mw,
        flat_per_mwh,
    )
    digest = hashlib.sha256(repr(choices).encode())
    for source in sorted(path for pattern in SOURCES for path in ROOT.glob(pattern)):
        digest.update(source.read_bytes())
    return FOLDER / f"{fleet}-{backtest.start}-{digest.hexdigest()[:16]}.npz"


def load(path: Path) -> References | None:
    if not path.exists():
        return None
    with np.load(path) as saved:
        flat, spot = (FleetUse(saved[name], saved[f"{name}_other"]) for name in ("flat", "spot"))
        return References(flat, spot, saved["bought"])


def save(path: Path, references: References) -> None:
    """Whole or not at all, since several runs may share the folder."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}.npz")
    np.savez(
        draft,
        flat=references.flat.kwh,
        flat_other=references.flat.other_cost_by_day,
        spot=references.spot.kwh,
        spot_other=references.spot.other_cost_by_day,
        bought=references.status_quo_bought_kwh,
    )
    draft.replace(path)
