from datetime import timedelta

import numpy as np
import pytest

from flexcast.actions.feed_tokens import create_tokens, revoke_tokens
from flexcast.flows.steps import expecting, forecasting
from flexcast.models.calendar import ONE_DAY
from tests.feed import bearer, feed_client
from tests.trading import DAY, EVE, trade

LATER = EVE + timedelta(minutes=80)


@pytest.fixture
def tokens(fleet):
    """Signals for the day are out at `EVE`. The pump and the store answer prices."""
    made = create_tokens(fleet, ["pump", "store"], EVE - ONE_DAY)
    trade(fleet)
    return dict(zip(("pump", "store"), made, strict=True))


def fetch(project, tokens, name, **query):
    with feed_client(project, lambda: LATER) as client:
        client.get(f"/v1/assets/{name}/prices", params=query, headers=bearer(tokens[name]))


def steered(project, day, now):
    fleet = forecasting.fleet_to_trade(project, day, now)
    return np.array(fleet.asset_ids)[fleet.steered].tolist()


def test_a_controller_without_tomorrows_prices_is_expected_to_use_its_baseline(fleet, tokens):
    def moved_kwh(now):
        renewal = expecting.renew_expectation(fleet, DAY, now)
        models_kwh = renewal.expected.kwh - renewal.expected.drift_kwh
        return np.abs(models_kwh - renewal.known.fleet.baseline_kwh.sum(axis=0)).sum()

    in_time = moved_kwh(EVE + timedelta(minutes=70))
    assert in_time > 1000
    assert moved_kwh(LATER) == pytest.approx(0, abs=1e-6)
    for name in tokens:
        fetch(fleet, tokens, name)
    assert moved_kwh(LATER) == pytest.approx(in_time, rel=0.05)


def test_its_flexibility_is_not_bid_until_it_fetches_or_has_no_token(fleet, tokens):
    fetch(fleet, tokens, "pump", day=f"{DAY}")
    fetch(fleet, tokens, "store", day=f"{DAY - ONE_DAY}")
    assert steered(fleet, DAY + ONE_DAY, EVE + ONE_DAY) == ["pump"]
    revoke_tokens(fleet, ["store"], None)
    assert steered(fleet, DAY + ONE_DAY, EVE + ONE_DAY) == ["pump", "store"]


def test_a_token_made_since_changes_no_replayed_day(fleet):
    trade(fleet)
    create_tokens(fleet, ["pump"], EVE + 9 * ONE_DAY)
    assert steered(fleet, DAY, EVE + 10 * ONE_DAY) == ["pump", "store"]
