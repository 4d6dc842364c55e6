import numpy as np
import pytest
from scipy.signal import lfilter

from flexcast.models.identification.residuals import autocorrelation, dependence, serial_dependence

NOISE, OTHER = np.random.default_rng(0).normal(size=(2, 20_000))


def test_an_autoregression_shows_its_powers_even_with_gaps():
    series = np.where(OTHER > 0.5, np.nan, lfilter([1], [1, -0.6], NOISE))
    assert autocorrelation(series, 3) == pytest.approx([0.6, 0.36, 0.216], abs=0.03)
    assert serial_dependence(series, 24).matters


def test_white_noise_fails_each_test_about_as_often_as_its_p_value_says():
    random = np.random.default_rng(1)
    p_values = []
    for _ in range(300):
        errors, variable = random.normal(size=(2, 400))
        errors[random.random(400) < 0.2] = np.nan
        p_values.append(
            [serial_dependence(errors, 12).p_value, dependence(errors, variable).p_value]
        )
    assert np.mean(np.array(p_values) < 0.2, axis=0) == pytest.approx([0.2, 0.2], abs=0.07)


def test_a_curved_dependence_is_found_with_its_share_of_the_variance():
    finding = dependence(NOISE + OTHER**2, OTHER)
    assert finding.share == pytest.approx(2 / 3, abs=0.02)
    assert finding.matters


def test_a_slight_pattern_is_significant_and_does_not_matter():
    finding = dependence(NOISE + 0.1 * OTHER, OTHER)
    assert finding.p_value < 1e-6
    assert not finding.matters


def test_constants_show_no_pattern():
    assert dependence(NOISE, np.ones(20_000)).p_value == 1
    assert serial_dependence(np.zeros(100), 5).p_value == 1
