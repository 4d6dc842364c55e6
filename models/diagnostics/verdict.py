"""The diagnostics, in a sentence."""

from flexcast.models.diagnostics.grey_box import GreyBox
from flexcast.models.diagnostics.held_out import HeldOutScore

CLEAR_GAIN = 0.05
"""The share of the baseline's RMSE that a model must remove for the gain not to be chance. A
choice."""

GOOD_GAIN = 0.2
"""A choice of when to advise care."""


def verdict(grey_box: GreyBox, record: HeldOutScore | None) -> str:
    """The record of the model in use decides, where it has one; the fresh fit explains."""
    fresh = _gain(grey_box.multi_step.multi_step_rmse_kwh, grey_box.routine_rmse_kwh)
    if fresh < GOOD_GAIN and not grey_box.answers_price:
        fresh = min(fresh, 0.0)  # A few days can flatter a model, so a small gain needs a witness.
    gain = fresh if record is None else _gain(record.rmse_kwh, record.baseline_rmse_kwh)
    if gain < -CLEAR_GAIN and record is not None:
        return (
            f"Do not trust it. Its predicted answer to price made the error {-gain:.0%} larger "
            "than the baseline's alone: the asset may have changed. Run `flexcast refit`."
        )
    if gain < CLEAR_GAIN <= fresh:
        return (
            f"Not yet. A fresh fit removes {fresh:.0%} of the error, so the asset answers price, "
            "but the forecasts issued have not shown it. Run `flexcast refit`, or wait some days."
        )
    if gain < CLEAR_GAIN and grey_box.answers_price:
        return (
            "Do not count on it. The asset answers price, but the model predicts it little better "
            "than the baseline alone does."
        )
    if gain < CLEAR_GAIN:
        return "No answer to price was found. Count on the baseline, and on no flexibility."
    reservations = "".join(f" {sentence}" for sentence in _reservations(grey_box))
    opening = "Trust it, with care." if reservations or gain < GOOD_GAIN else "Trust it."
    return f"{opening} It removes {gain:.0%} of the baseline's error on unseen days.{reservations}"


def _gain(rmse_kwh: float, baseline_rmse_kwh: float) -> float:
    """Against a baseline that is exact but for rounding there is nothing to gain."""
    return 1 - rmse_kwh / baseline_rmse_kwh if baseline_rmse_kwh > 1e-9 else 0.0


def _reservations(grey_box: GreyBox) -> list[str]:
    findings = (
        (grey_box.in_time, "Errors follow a pattern in time, so they may not cancel over a day."),
        (grey_box.on_state, "Errors depend on the state of charge: long events are less sure."),
        (grey_box.on_price, "Errors depend on the price: extreme prices are less sure."),
    )
    return [sentence for finding, sentence in findings if finding.matters]
