import pytest

from flexcast.models.control.policy import SignalPolicy
from flexcast.models.control.shaping import fleet_boldness
from tests.market_fleets import LOAD, TOWER, fleet_of


def test_only_a_fleet_without_plain_load_is_steered_more_gently():
    policy = SignalPolicy(boldness=1)
    assert fleet_boldness(fleet_of(TOWER, LOAD), policy) == 1
    assert fleet_boldness(fleet_of(TOWER), policy) == pytest.approx(0.65)
