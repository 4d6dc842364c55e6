"""Tailored signals against one common one: `python -m benchmarks.papers.tailoring`.

The cost is the mean of the wind, solar and ramp reference penalties, as in the thesis. Its three
buildings are only drawn there, so three linear ones of the same kinds stand in. The second case
is the product's: simulated assets with their own controllers, tailored day by day on the models
that the learner made of them.
"""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from benchmarks.papers.recording import HOURLY, SEASONS, danish_backtest, record
from flexcast.models.arrays import Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.characteristics.index import flexibility_index, reference_penalties
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.grid.tailoring import learned_impulse_response, tailor
from flexcast.models.learning.learner import issue, relearn
from flexcast.models.simulation.fleets import FLEETS

DAYS = 12
BUILDINGS = ((6.0, 40.0), (1.5, 8.0), (0.3, 1.5))
"""Slow, middling and quick: the hours that a response takes to rise, and to fade."""
PEAK_RESPONSE = 0.5
"""Of the baseline, to a step of 1 in the penalty."""
PRICE_PER_PENALTY = 160.0


@dataclass(frozen=True)
class Indices:
    common: float
    consumers: float
    """Tailored, judged by each asset's own signal."""
    grid: float
    """Tailored, judged by the common cost."""


def linear_indices() -> Indices:
    cost, hours = _cost(), np.arange(1, DAYS * 24 + 1)
    steps = np.array([np.exp(-hours / fade) - np.exp(-hours / rise) for rise, fade in BUILDINGS])
    impulse = np.diff(-PEAK_RESPONSE * steps / steps.max(axis=1, keepdims=True), prepend=0.0)

    def use(signal: Floats) -> Floats:
        return 1 + np.fft.irfft(np.fft.rfft(impulse) * np.fft.rfft(signal - cost.mean()))

    tailored = tailor(cost, impulse)
    return _indices(cost, tailored, np.ones_like(impulse), use(cost), use(tailored))


def simulated_indices(fleet: str) -> Indices:
    backtest = danish_backtest(SEASONS[0], DAYS)
    day, periods = backtest.start, backtest.scored
    assets = FLEETS[fleet](timedelta(hours=1), temperature=backtest.temperature_at)
    histories = [r.history.as_of(HOURLY.issue_period(day)) for r in record(backtest, assets)]
    outlooks = [o for history in histories if (o := issue(relearn(history), history, day))]
    max_kw, unsent = np.array([h.max_kw for h in histories]), np.full((len(assets), 48), np.nan)
    usual, swing = np.array(
        [(o.response.usual_price_per_mwh, o.response.swing_per_mwh) for o in outlooks]
    ).T
    impulse = learned_impulse_response(
        FleetResponse(HOURLY, outlooks, max_kw, unsent), usual, swing
    )
    cost = PRICE_PER_PENALTY * _cost()
    tailored = np.hstack([tailor(one_day, impulse) for one_day in cost.reshape(DAYS, 24)])

    def use(signal: Floats) -> Floats:
        fresh = MeteredAssets(lambda p: FLEETS[fleet](p, 0, backtest.temperature_at), HOURLY)
        prices = np.tile(np.broadcast_to(signal, tailored.shape), 2)
        until = HOURLY.local(periods).published_until - periods.start
        return np.column_stack(
            [fresh.step(p, prices[:, n : until[n]]) for n, p in enumerate(periods)]
        )

    return _indices(cost, tailored, use(np.full_like(cost, cost.mean())), use(cost), use(tailored))


def _cost() -> Floats:
    return np.tile(np.mean(list(reference_penalties(1.0).values()), axis=0), DAYS // 3)


def _indices(
    cost: Floats, tailored: Floats, flat: Floats, under_cost: Floats, under_tailored: Floats
) -> Indices:
    return Indices(
        flexibility_index(cost, under_cost, flat),
        flexibility_index(tailored, under_tailored, flat),
        flexibility_index(cost, under_tailored, flat),
    )


def main() -> None:
    print("| Assets | Common | Tailored: consumers | Tailored: grid |\n|---|---|---|---|")
    cases = {"three linear buildings": linear_indices()}
    cases |= {f"{name} fleet": simulated_indices(name) for name in ("mixed", "city", "industrial")}
    for name, found in cases.items():
        print(f"| {name} | {found.common:.1%} | {found.consumers:.1%} | {found.grid:.1%} |")


if __name__ == "__main__":
    main()
