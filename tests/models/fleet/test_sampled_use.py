import numpy as np
import pytest

from flexcast.models.fleet import sampled_use
from flexcast.models.fleet.answers import ExpectedUse
from tests.market_fleets import LOAD, SMALL_TOWER, TOWER, fleet_of, market_of


@pytest.mark.parametrize(("count", "error_share"), [(2000, 1e-9), (12, 0.05)])
def test_a_sample_gives_nearly_the_whole_fleets_total(monkeypatch, count, error_share):
    monkeypatch.setattr(sampled_use, "SAMPLED_ASSETS", count)
    fleet = fleet_of(*[TOWER] * 20, *[SMALL_TOWER] * 20, LOAD)
    signals = np.tile(market_of(fleet)[1], (41, 1))
    whole_kwh = ExpectedUse(fleet).under(signals).sum(axis=0)
    sample = sampled_use.SampledUse(fleet, signals[:, ::-1])
    sampled_kwh = sample.under(signals[sample.rows])
    assert np.abs(sampled_kwh - whole_kwh).sum() < error_share * whole_kwh.sum()
