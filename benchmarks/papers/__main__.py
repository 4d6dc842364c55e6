"""Prints the table of the papers' figures beside ours. It takes a few minutes."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks import duffing, flexibility, tohidi
from benchmarks.backtests import cases
from benchmarks.papers.promises import call_promises, unseen_trials
from benchmarks.papers.recording import SEASONS, danish_backtest
from benchmarks.papers.tailoring import linear_indices
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import StrategyName
from flexcast.models.negotiation.outcome import market_of, negotiate
from flexcast.models.negotiation.scenario_file import Buyer, Rules, Scenario
from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.heat_networks import HeatNetworkDesign

BACKTEST_DAYS = 21
PAPERS_STEP_MINUTES = 5


class Row(NamedTuple):
    figure: str
    theirs: str
    ours: str
    remark: str
    """What stands in for the paper's data, and why the figures differ."""


def junker() -> Iterator[Row]:
    baseline_kwh, model_kwh = flexibility.junker_rmse()
    yield Row(
        "Junker: the model's RMSE over the baseline's",
        "0.43 (3.99 / 9.23 kWh)",
        f"{model_kwh / baseline_kwh:.2f}",
        "Our own simulated towers stand in. They are larger and less noisy, so compare the ratio.",
    )
    paper, best = (_savings_share("towers", strategy) for strategy in ("paper", "best"))
    yield Row(
        "Junker: water towers' share of the possible savings",
        "76%",
        f"`paper` {paper:.0%}, `best` {best:.0%}",
        "Simulated towers, on measured demand and 2024 DK1 prices. Their 100% is perfect foresight,"
        " ours what passing on the spot price saves. Flexi orders can move only 40% of the energy,"
        " in two flat blocks, while our towers can move nearly all of theirs.",
    )


def tohidi_example() -> Iterator[Row]:
    yield Row(
        "Tohidi: tracking RMS with unknown parameters",
        "plots only",
        f"{tohidi.tracking_rms():.3f}",
        "The paper's example, with gain bounds that hold the ideal gains; remark 5's do not.",
    )


def thesis() -> Iterator[Row]:
    found = linear_indices()
    yield Row(
        "Thesis: flexibility index, common to tailored, consumers",
        "8.3% to 13.9%",
        f"{found.common:.1%} to {found.consumers:.1%}",
        "Its buildings are only drawn. Three linear ones stand in, on the reference penalties."
        " The level follows their size, so compare the ratio.",
    )
    yield Row(
        "Thesis: the same for the grid",
        "8.3% to 9.3%",
        f"{found.common:.1%} to {found.grid:.1%}",
        "As above.",
    )
    network = FleetFactory(HeatNetworkDesign(6000))
    backtests = [danish_backtest(day, BACKTEST_DAYS) for day in SEASONS]
    zagreb = [run_backtest(b, partial(network, temperature=b.temperature_at)) for b in backtests]
    yield Row(
        "Thesis: district heating's saving",
        "5.4%",
        f"{1 - sum(r.account.cost for r in zagreb) / sum(r.flat_cost for r in zagreb):.1%}",
        "Zagreb's plant dispatch cannot be rebuilt from the text. Ours is the electricity bill of"
        " a simulated network with its parameters, which stores only 0.4 hours of full power.",
    )
    yield Row(
        "Thesis: Duffing oscillator, largest parameter error",
        "not known",
        f"{duffing.recovery():.1%}",
        "The paper fits a real circuit. A simulated oscillator has true parameters to recover.",
    )


def scharnhorst() -> Iterator[Row]:
    calls = call_promises(unseen_trials(), reported=True)
    failed = (calls.promised_minutes > calls.held_minutes).mean(axis=0)
    steps = calls.error_minutes / PAPERS_STEP_MINUTES
    yield Row(
        "Scharnhorst: failed calls and mean error, most cautious",
        "0.16%, 28 steps",
        f"{failed[0]:.2%}, {steps[0]:.0f} steps",
        "Our simulated buildings stand in for Energym's. They are learned from prices alone, with"
        " no direct requests and no weeks at rest, so the margins, and the error, are larger.",
    )
    yield Row(
        "Scharnhorst: the same at risk 1",
        "6.09%, 15 steps",
        f"{failed[-1]:.2%}, {steps[-1]:.0f} steps",
        "As above. Our calls also fail when the heat pumps lack the power. A step is 5 minutes.",
    )


def costa() -> Iterator[Row]:
    one = Scenario(negotiation=Rules(step=0.1), buyers=(Buyer("only", 60, 3),))
    buyers = (Buyer("first", 25, 2), Buyer("second", 35, 3), Buyer("third", 20, 1, joins=50))
    three = Scenario(negotiation=Rules("ramps", ramp_mwh=0.5), buyers=buyers)
    for name, scenario, theirs in (("one buyer", one, "20 at 3"), ("three buyers", three, "25")):
        agreement = negotiate(market_of(scenario), scenario.negotiation)
        ours = f"{agreement.path_mwh[-1].sum():.3f} at {agreement.price_per_mwh:.3f}"
        yield Row(f"Costa: quantity and price, {name}", theirs, ours, "The paper's own example.")


def _savings_share(fleet: str, strategy: StrategyName) -> float:
    results = [cases.run(case, strategy=strategy) for case in cases.seasons_of(fleet)]
    return float(np.mean([result.savings_share or 0.0 for result in results]))


def main() -> None:
    print("| Figure | Theirs | Ours | Data, and the difference |\n|---|---|---|---|")
    for paper in (junker, tohidi_example, thesis, scharnhorst, costa):
        for row in paper():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
