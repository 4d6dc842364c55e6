import numpy as np
import pytest

from flexcast.models.envelopes.envelope import Envelope
from flexcast.models.envelopes.fleet_total import fleet_envelope
from flexcast.models.errors import MissingDataError


def envelope(holds):
    minutes = np.tile(list(holds.values()), (1, 3, 1))
    return Envelope(np.array([0]), np.array(list(holds), float), minutes, "reported", 2.0)


def test_each_asset_adds_the_largest_change_that_it_holds_long_enough():
    first, second = envelope({-10: 120, -4: 300, 5: 60}), envelope({-1: 1440, 2: 240, 7: 45})
    columns = fleet_envelope([first, second])
    assert columns["hold_minutes"][:8].tolist() == [60, 120, 240, 480] * 2
    assert columns["change_kw"][:8].tolist() == [-11, -11, -5, -1, 7, 2, 2, 0]


def test_a_fleet_without_envelopes_is_refused():
    with pytest.raises(MissingDataError, match="no asset"):
        fleet_envelope([])
