"""What a customer has agreed to be shown and billed. See docs/billing.md."""

from enum import StrEnum


class Contract(StrEnum):
    POOL = "pool"
    """Shown its own signal. The pool's bills add up to what the flat price would bring in."""
    FIXED = "fixed"
    """Shown and billed the flat price. It is never steered or probed."""
    SPOT = "spot"
    """Shown and billed the spot price. Its answer is learned and bid, but never steered."""
    TAILORED = "tailored"
    """Shown and billed its own signal, but for a day never more than under `SPOT`."""
