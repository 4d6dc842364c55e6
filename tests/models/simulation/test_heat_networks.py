from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from flexcast.models.simulation.fleets import FleetFactory
from flexcast.models.simulation.heat_networks import HeatNetworkDesign

START = datetime(2024, 1, 8, tzinfo=UTC)
HOUR = timedelta(hours=1)


def run(prices, **design):
    (network,) = FleetFactory(HeatNetworkDesign(1000, **design))(HOUR, 0, lambda _: 0.0)
    used = [network.step(START + t * HOUR, np.array([price])) for t, price in enumerate(prices)]
    return np.array(used), network


def test_a_high_price_empties_the_network_and_the_rebound_refills_it():
    flat, _ = run([80.0] * 72)
    moved, _ = run([80.0] * 2 + [400.0] * 2 + [80.0] * 68)
    # Half of 0.4 hours at 1000 kW lies between the usual temperature and the lowest.
    assert (moved - flat)[:4].sum() == pytest.approx(-200, abs=8)
    assert (moved - flat)[4] > 100
    assert (moved - flat).sum() == pytest.approx(0, abs=15)


def test_the_temperature_settles_where_price_and_restoring_pull_cancel():
    # Φ·(μ − X) = k·u, with u = 12 / 60.
    _, network = run([80.0, 92.0], capacity_hours=0.1)
    assert network.state_of_charge == pytest.approx(0.5 - 5 * 0.2 / 4, abs=0.002)
