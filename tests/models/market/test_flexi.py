import numpy as np
import pytest

from flexcast.models.market.flexi import flexi_purchase

SPOT = np.random.default_rng(0).permutation(24) - 5.0
BY_PRICE = np.argsort(SPOT)


def test_an_even_load_is_bought_as_appendix_c_says():
    (kwh,) = flexi_purchase(np.full((1, 24), 100.0), np.array([[1000.0]]), SPOT)
    # κ1·B, plus κ2·μ·24/16, plus (1 − κ1 − κ2)·μ·24/8.
    assert kwh[BY_PRICE] == pytest.approx([135] * 8 + [105] * 8 + [60] * 8)


def test_the_flexible_share_shrinks_to_the_assets_power_and_keeps_the_energy():
    (kwh,) = flexi_purchase(np.full((1, 24), 100.0), np.array([[107.0]]), SPOT)
    assert kwh[BY_PRICE] == pytest.approx([107] * 8 + [101] * 8 + [92] * 8)


def test_an_exporter_buys_its_baseline():
    baseline = np.full((1, 24), -30.0)
    assert flexi_purchase(baseline, np.array([[100.0]]), SPOT) == pytest.approx(baseline)
