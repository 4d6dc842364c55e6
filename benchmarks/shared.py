"""Where the real data lies: beside the checkout, since it is not ours to commit."""

from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
