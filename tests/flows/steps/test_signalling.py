import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from flexcast.actions.confirm import confirm_day
from flexcast.actions.predict import expected_kwh
from flexcast.flows.steps import bidding, forecasting, readiness
from flexcast.infra.store import purchases
from flexcast.models.errors import MissingDataError
from tests.projects import send, stream
from tests.trading import (
    CALENDAR,
    DAY,
    EVE,
    MAX_KW,
    PERIODS,
    bid,
    during,
    revisions,
    rows,
    send_day,
    send_history,
    send_prices,
    sent,
    signal,
    trade,
)


def bought_kwh(project, day=DAY):
    with project.store.read() as connection:
        return purchases.of_day(connection, project.calendar, day).kwh


def expected_use(project):
    prices = np.array([sent(project, name) for name in MAX_KW])
    return expected_kwh(forecasting.forecast_fleet(project, DAY), prices)


def test_without_trades_the_bid_is_cleared_and_the_report_says_so(fleet):
    report = trade(fleet)
    made = bidding.stored_bid(fleet, DAY)
    orders = json.loads(made.orders)
    (block,) = (block for block in orders["blocks"] if block["name"] in report.summary)
    mw = [
        c["points"][0]["mw"] + p["mw"]
        for c, p in zip(orders["curves"], block["periods"], strict=True)
    ]
    assert "No trades were sent, so the bid was cleared" in report.summary
    assert bought_kwh(fleet) == pytest.approx(1000 * np.array(mw))
    assert made.state == "cleared"


def test_each_asset_and_period_gets_one_message_with_the_stored_price(fleet):
    trade(fleet)
    messages = revisions(fleet)
    assert len(messages) == 3 * 24
    assert messages[0].keys() == {"asset_id", "start", "minutes", "price_per_mwh", "revision"}
    assert (messages[0]["start"], messages[0]["revision"]) == ("2024-04-23T22:00:00Z", 1)
    for name in MAX_KW:
        prices = [m["price_per_mwh"] for m in messages if m["asset_id"] == name]
        assert prices == sent(fleet, name).tolist()


@pytest.mark.parametrize(("imbalance_fee", "share_left"), [(10, 0.5), (100, 0.3)])
def test_the_signals_follow_the_trades_as_far_as_it_pays_even_without_a_bid(
    new_fleet, imbalance_fee, share_left
):
    fleet = new_fleet(intraday={"imbalance_fee_per_mwh": imbalance_fee})
    baseline_kwh = forecasting.forecast_fleet(fleet, DAY).baseline_kwh.sum(axis=0)
    moved_kwh = 350 * np.sin(np.arange(24) / 12 * 2 * np.pi)
    send_day(fleet, "trades", "kwh", baseline_kwh + moved_kwh, price_per_mwh=70.0)
    assert "that of the trades sent" in signal(fleet).summary
    gap_kwh = expected_use(fleet).sum(axis=0) - baseline_kwh - moved_kwh
    assert np.abs(gap_kwh).mean() < share_left * np.abs(moved_kwh).mean()


def test_a_second_run_keeps_the_signals_unless_it_is_to_replace_them(fleet):
    trade(fleet)
    assert "published before" in signal(fleet).summary
    signal(fleet, replace=True)
    stream(fleet)  # It reads both revisions back from the topic.
    assert [m["revision"] for m in revisions(fleet)] == [1] * 72 + [2] * 72


def test_replacing_during_delivery_leaves_the_periods_that_have_begun(fleet):
    trade(fleet)
    first = sent(fleet, "pump")
    send_day(fleet, "trades", "kwh", 1700.0)
    confirm_day(fleet, DAY, during(9))
    signal(fleet, now=during(9, 30), replace=True)
    assert (sent(fleet, "pump")[:10] == first[:10]).all()
    assert (sent(fleet, "pump")[10:] != first[10:]).any()


@pytest.mark.parametrize("hour", [9, 23])
def test_a_first_run_during_delivery_prices_the_present_period_but_none_that_is_over(fleet, hour):
    bid(fleet)
    send_prices(fleet)
    signal(fleet, now=during(hour, 30))
    assert np.isfinite(sent(fleet, "pump")).tolist() == [False] * hour + [True] * (24 - hour)


def test_assets_keep_their_own_bounds_and_are_priced_only_while_active(fleet):
    joins = CALENDAR.start_of(PERIODS[6]).isoformat()
    bounded = {"asset_id": "pump", "max_kw": 2000, "min_price_per_mwh": 70, "max_price_per_mwh": 85}
    dear = {"asset_id": "store", "max_kw": 1500, "min_price_per_mwh": 600}
    send(fleet, "assets", [bounded, dear, {"asset_id": "new", "max_kw": 9, "active_from": joins}])
    stream(fleet)
    trade(fleet)
    assert 70 <= sent(fleet, "pump").min() < sent(fleet, "pump").max() <= 85
    assert (sent(fleet, "store") == 600).all()
    assert np.isnan(sent(fleet, "new")[:6]).all()
    assert sent(fleet, "new")[6:].std() > 5  # It is being identified.


def test_a_feeder_limit_holds_beside_the_load_of_other_customers(new_fleet):
    free, limited = new_fleet(), new_fleet(grid={"limits_kw": {"north": 1750.0}})
    starts = [row["start"] for row in rows(CALENDAR, PERIODS, "kwh", 0)]
    send(limited, "assets", [{"asset_id": "pump", "max_kw": 2000, "group": "north"}])
    send(limited, "grid", [{"time": at, "group": "north", "feeder_load_kw": 600} for at in starts])
    stream(limited)
    trade(free)
    trade(limited)
    assert expected_use(limited)[1].max() <= 1150 < expected_use(free)[1].max()


def test_what_the_signals_lack_is_named(fleet):
    with pytest.raises(MissingDataError, match="no bid and there are no trades for 2024-04-24"):
        readiness.check_signal(fleet, DAY, EVE)
    bid(fleet)
    send(fleet, "prices", rows(CALENDAR, PERIODS[:20], "price_per_mwh", 0.0, zone="DK1"))
    stream(fleet)
    with pytest.raises(MissingDataError, match=r"prices .* 4 of its 24 .* 2024-04-24T18:00:00Z"):
        readiness.check_signal(fleet, DAY, EVE)
    send_prices(fleet)
    send(fleet, "trades", rows(CALENDAR, PERIODS[1:], "kwh", 2000.0))
    with pytest.raises(MissingDataError, match="trades have been sent, but not read yet"):
        readiness.check_signal(fleet, DAY, EVE)
    stream(fleet)
    with pytest.raises(MissingDataError, match="trades for 2024-04-24 are missing in 1 of"):
        readiness.check_signal(fleet, DAY, EVE)


def test_the_schedule_can_be_told_to_wait_for_trades(new_fleet):
    project = new_fleet(operations={"wait_for_trades": True})
    readiness.check_awaited_trades(new_fleet(), DAY)
    with pytest.raises(MissingDataError, match="no trades have been sent"):
        readiness.check_awaited_trades(project, DAY)
    send_day(project, "trades", "kwh", 2000.0)
    readiness.check_awaited_trades(project, DAY)


@pytest.mark.parametrize("price", [0.0, -40.0])
def test_a_day_of_one_price_at_or_below_zero_gets_signals(fleet, price):
    bid(fleet)
    send_day(fleet, "prices", "price_per_mwh", price, zone="DK1")
    signal(fleet)
    assert np.isfinite([sent(fleet, name) for name in MAX_KW]).all()


@pytest.mark.parametrize(
    ("day", "length"), [(date(2026, 3, 29), 92), (date(2026, 1, 14), 96), (date(2025, 10, 26), 100)]
)
def test_bids_and_signals_are_whole_on_real_quarter_hour_prices(new_project, shared, day, length):
    table = pd.read_csv(shared / "data/denmark/dk2-prices-15min.csv.gz", index_col="start")

    def real(calendar, periods):
        starts = [f"{calendar.start_of(period):%Y-%m-%dT%H:%M:%SZ}" for period in periods]
        return table.price_per_mwh[starts].to_numpy()

    project = new_project(period=15)
    send_history(project, day, spot=real)
    orders = json.loads(bid(project, day).orders)
    prices = real(project.calendar, project.calendar.periods_of(day))
    send_day(project, "prices", "price_per_mwh", prices, day, zone="DK1")
    signal(project, day)
    midnight = pd.Timestamp(day, tz="Europe/Copenhagen").tz_convert("UTC")
    starts = list(pd.date_range(midnight, periods=length, freq="15min").strftime("%FT%TZ"))
    assert orders["blocks"]
    for spans in (orders["curves"], *(block["periods"] for block in orders["blocks"])):
        assert [span["start"] for span in spans] == starts
    for name in MAX_KW:
        assert [m["start"] for m in revisions(project) if m["asset_id"] == name] == starts
        assert ((sent(project, name, day) >= -100) & (sent(project, name, day) <= 500)).all()
