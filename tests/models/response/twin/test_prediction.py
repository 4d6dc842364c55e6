import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from flexcast.models.response.timeline import timeline_of
from flexcast.models.response.twin import design
from flexcast.models.response.twin.prediction import change_kw
from tests.learning_assets import HOURLY, span

DAY = timeline_of(HOURLY, span(1))
PRICES = 20 * np.sin(np.arange(24) / 2.5) + np.random.default_rng(0).normal(0, 5, 24)


def twin(kind, capacity_kwh=30.0, softness=20.0, threshold=0.0):
    """It can go from 0 to 20 kW, and usually draws 6."""
    row = design.no_twin()
    row[[design.KIND, design.CAPACITY_KWH, design.POWER_KW]] = kind, capacity_kwh, 10.0
    row[[design.SOFTNESS_PER_MWH, design.THRESHOLD_PER_MWH]] = softness, threshold
    row[[design.WINDOW_HOURS, design.NOTICE_PER_MWH]] = 24.0, 1e4
    row[design.ROUTINE_KW], row[design.CEILING_KW] = 6.0, 20.0
    return row


def run(row, prices):
    return change_kw(row[None], prices[None], np.full((1, 24), np.nan), DAY, 24)[0]


def test_the_storage_twin_solves_its_programme_as_a_general_solver_does():
    reach = np.where(np.arange(24) < 23, 15.0, 0.0)
    contents = np.tri(24)
    best = minimize(
        lambda v: PRICES @ v + v @ v,
        np.zeros(24),
        method="SLSQP",
        bounds=[(-6, 10)] * 24,
        constraints=[
            LinearConstraint(contents[:-1], -reach[:-1], reach[:-1]),
            LinearConstraint(contents[-1:], 0, 0),
        ],
    )

    assert run(twin(design.STORAGE), PRICES) == pytest.approx(best.x, abs=0.25)


def test_a_store_is_not_cycled_for_less_than_its_wear():
    assert np.abs(run(twin(design.STORAGE, threshold=40.0), PRICES)).max() < 1e-9


def test_a_store_carries_nothing_across_the_hours_that_it_is_away():
    row = twin(design.STORAGE)
    row[design.CEILING_KW][10:14] = row[design.ROUTINE_KW][10:14] = 0.0

    change = run(row, np.where(np.arange(24) < 12, -20.0, 20.0))

    assert change[:10].sum() == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("kind", [design.RULE_BEHIND, design.RULE_DAY, design.RULE_FADING])
def test_a_thermostat_coasts_through_dear_hours_and_then_makes_up_for_it(kind):
    prices = 30.0 * np.isin(np.arange(24), [16, 17, 18])

    change = run(twin(kind, softness=0.01, threshold=10.0), prices)

    assert change[15:22] == pytest.approx([0, -6, -6, -3, 10, 5, 0], abs=0.01)


@pytest.mark.parametrize("kind", range(design.SHEDDING + 1))
def test_every_kind_rests_under_the_usual_price(kind):
    assert run(twin(kind), np.zeros(24)) == pytest.approx(0, abs=1e-9)
