from datetime import timedelta

import numpy as np
import pytest

from flexcast.actions.erase import erase_asset
from flexcast.flows.steps import settling
from flexcast.flows.steps.fallback import cover_with_flat_prices
from flexcast.infra.store import settlements
from flexcast.models.errors import MissingDataError
from tests.projects import send, stream
from tests.trading import (
    CALENDAR,
    DAY,
    MAX_KW,
    PERIODS,
    alert_kinds,
    during,
    rows,
    send_day,
    send_prices,
    settle,
    trade,
)

WOBBLE = np.tile([-10.0, 10.0], 12)


def deliver(project, names=MAX_KW):
    for name in names:
        send(project, "readings", rows(CALENDAR, PERIODS, "kwh", 700 + WOBBLE, asset_id=name))
    stream(project)


def bills(project, settled):
    with project.store.read() as connection:
        return {bill.asset_id: bill for bill in settlements.bills_of(connection, settled)}


def test_the_purchase_is_paid_at_spot_and_the_rest_at_the_imbalance_price(fleet):
    send_day(fleet, "prices", "price_per_mwh", 50.0, zone="DK1")
    send_day(fleet, "imbalance", "price_per_mwh", 200.0, zone="DK1")
    send_day(fleet, "trades", "kwh", 2000.0)
    deliver(fleet)
    settled, report = settle(fleet)
    assert (settled.bought_kwh, settled.used_kwh) == (48_000, 50_400)
    assert (settled.cost, settled.imbalance_cost) == (48 * 50 + 2.4 * 200, 2.4 * 150)
    assert settled.imbalance_share == pytest.approx(100 / 2100)
    assert (settled.saving, report.warnings) == (0, ())


def test_bills_follow_the_signals_and_add_up_to_the_flat_total(fleet):
    trade(fleet)
    deliver(fleet)
    billed = bills(fleet, settle(fleet)[0]).values()
    assert [bill.flat_amount for bill in billed] == [16.8 * 80] * 3
    assert sum(round(100 * bill.amount) for bill in billed) == 3 * 134_400
    assert len({bill.amount for bill in billed}) > 1


def test_a_correction_adds_a_version_and_a_repeat_does_not(fleet):
    trade(fleet)
    deliver(fleet)
    first, _ = settle(fleet)
    assert settle(fleet)[0] == first
    send(fleet, "readings", rows(CALENDAR, PERIODS[:1], "kwh", 790.0, asset_id="pump"))
    stream(fleet)
    second, _ = settle(fleet)
    assert (first.version, second.version) == (1, 2)
    assert [bills(fleet, version)["pump"].kwh for version in (first, second)] == [16_800, 16_900]


def test_a_silent_meter_is_named_and_not_billed_and_counts_as_forecast(fleet):
    trade(fleet)
    deliver(fleet, ["pump", "store"])
    settled, report = settle(fleet)
    office = bills(fleet, settled)["office"]
    assert (office.kwh, office.amount, office.unmetered_periods) == (0, 0, 24)
    assert settled.used_kwh == pytest.approx(2 * 16_800 + 24 * 500, rel=0.01)
    assert "33.3% of the periods are unmetered: 'office'" in report.warnings[0]


def test_a_day_that_was_never_traded_is_costed_at_spot(fleet):
    send_day(fleet, "prices", "price_per_mwh", -10.0, zone="DK1")
    deliver(fleet)
    settled, report = settle(fleet)
    assert (settled.bought_kwh, settled.imbalance_share, settled.cost) == (None, None, -504)
    assert "costed at spot" in report.warnings[0]


def test_a_day_without_readings_raises_an_alert_only_once_they_are_overdue(fleet):
    trade(fleet)
    assert settling.days_to_settle(fleet, DAY + timedelta(days=6)) == [DAY]
    with pytest.raises(MissingDataError, match="no readings for 2024-04-24") as lack:
        settle(fleet)
    settling.note_unsettled(fleet, DAY, lack.value, during(7) + timedelta(days=3))
    assert alert_kinds(fleet) == []
    settling.note_unsettled(fleet, DAY, lack.value, during(7) + timedelta(days=4))
    assert alert_kinds(fleet) == ["settle-failed"]
    deliver(fleet)
    settle(fleet)
    assert alert_kinds(fleet) == []


def test_a_day_that_had_only_the_fallback_price_is_billed_by_the_schedule(fleet):
    assert settling.days_to_settle(fleet, DAY) == []
    cover_with_flat_prices(fleet, during(0))
    assert settling.days_to_settle(fleet, DAY) == [DAY]


@pytest.mark.parametrize(("steered", "metered"), [(True, ["pump", "store"]), (False, MAX_KW)])
def test_the_schedule_leaves_a_settled_day_alone_once_an_asset_is_erased(fleet, steered, metered):
    send_prices(fleet)
    if steered:
        trade(fleet)
    else:
        cover_with_flat_prices(fleet, during(0))
    deliver(fleet, metered)
    assert "erased" not in " ".join(settle(fleet)[1].warnings)
    assert settling.days_to_settle(fleet, DAY) == [DAY]
    erase_asset(fleet, "pump")
    assert settling.days_to_settle(fleet, DAY) == []
    assert "has been erased" in settle(fleet)[1].warnings[-1]
