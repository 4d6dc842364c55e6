import numpy as np
import pytest
from scipy.stats import norm

from benchmarks import duffing
from flexcast.models.identification.estimator import Prior, estimate, negative_log_likelihood

EXPERIMENT = duffing.run_experiment()


@pytest.mark.parametrize("one_step", [True, False])
def test_a_duffing_oscillators_parameters_are_recovered(one_step):
    found = duffing.identify(EXPERIMENT, one_step=one_step)
    assert found[:4] == pytest.approx([0.3, 1.0, 0.5, 0.8], rel=0.02)
    assert found[4:] == pytest.approx([0.02, 0.01], rel=0.3)


def test_residuals_give_away_a_missing_cubic_term():
    whole = duffing.identify(EXPERIMENT, one_step=True)
    linear = duffing.identify(EXPERIMENT, one_step=True, cubic=False)
    assert not duffing.state_dependence(whole, EXPERIMENT).matters
    assert duffing.state_dependence(linear, EXPERIMENT).matters


def test_a_straight_line_gets_its_least_squares_answer_and_an_idle_parameter_its_prior():
    x = np.linspace(0, 1, 400)
    y = 2 + 3 * x + np.random.default_rng(0).normal(0, 0.5, 400)
    y[::7] = np.nan
    known = ~np.isnan(y)
    line = np.polyfit(x[known], y[known], 1)

    def predict(parameters):
        return np.polyval(parameters[:2], x), np.full(400, np.exp(2 * parameters[2]))

    prior = Prior(np.array([0.0, 0.0, 0.0, 7.0]), np.array([30.0, 30.0, 3.0, 1.0]))
    found = estimate(predict, y, prior, np.zeros(4))
    spread = np.nanstd(y - np.polyval(line, x))
    assert found == pytest.approx([*line, np.log(spread), 7.0], abs=0.02)


def test_the_cost_is_the_normal_density_and_infinite_for_a_model_that_blew_up():
    observed, variance = np.array([1.0, np.nan, -2.0]), np.full(3, 4.0)
    expected = -norm.logpdf([1, -2], 0.5, 2).sum()
    assert negative_log_likelihood(observed, np.full(3, 0.5), variance) == pytest.approx(expected)
    assert negative_log_likelihood(observed, np.full(3, np.nan), variance) == np.inf
