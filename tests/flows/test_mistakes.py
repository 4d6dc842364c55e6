"""An operator's ordinary mistakes, made through the commands. None may cost money unnoticed."""

import json
from datetime import time

import numpy as np
import pytest

from flexcast.flows.steps.alerting import raise_alert, resolve_alert
from flexcast.flows.steps.fallback import cover_with_flat_prices
from flexcast.flows.steps.following import follow_inputs, release_leavers
from flexcast.infra.settings.toml import SETTINGS_FILE, settings_text
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import ImpossibleRequestError, MissingDataError, UnavailableError
from tests.desk import Desk, fills, outcome_kwh
from tests.projects import send, stream
from tests.trading import (
    CALENDAR,
    DAY,
    FLAT,
    MAX_KW,
    PERIODS,
    TABLE,
    alert_kinds,
    during,
    published,
    revisions,
    send_prices,
    sent,
)

BID, SIGNAL, SETTLE = (f"{command} --day {DAY}" for command in ("bid", "signal", "settle"))
CONFIRM, NEXT_MORNING = f"confirm --day {DAY}", during(7) + ONE_DAY
SHAPE = 0.5 + 0.1 * np.sin(np.arange(24) / 24 * 2 * np.pi)


def eve(hour, minute=0):
    return CALENDAR.moment(DAY - ONE_DAY, time(hour, minute))


def bought(desk):
    """Bid, and send the prices and the trades of the first block. Returns those."""
    desk.run(BID)
    kwh = outcome_kwh(desk.at(eve(13)).orders())
    desk.send("trades", "kwh", kwh)
    return kwh, send_prices(desk.project)


def deliver(desk, **factors):
    desk.at(NEXT_MORNING)
    for name, max_kw in MAX_KW.items():
        desk.send("readings", "kwh", max_kw * SHAPE * factors.get(name, 1), asset_id=name)


def bills(desk):
    desk.run(SETTLE)
    return {row["asset_id"]: row for row in desk.export("bills")}


def register(desk, name, **fields):
    send(desk.project, "assets", [{"asset_id": name, "max_kw": MAX_KW[name], **fields}])
    stream(desk.project)


def test_a_bid_after_the_gate_is_refused_and_the_day_is_bought_in_the_next_market(desk):
    send_prices(desk.at(eve(12, 10)).project)
    with pytest.raises(ImpossibleRequestError, match="closed at 2024-04-23 12:00 CEST"):
        desk.run(BID)
    with pytest.raises(MissingDataError, match="its gate has closed"):
        desk.run(SIGNAL)
    assert desk.taken() == []
    assert "with no bid placed" in desk.problems()
    assert f"15:00 CEST: `flexcast intraday --day {DAY} --market ida1`" in desk.problems()
    assert "flexcast bid" not in desk.problems()
    desk.run(f"intraday --day {DAY} --market ida1")
    assert not desk.column("position", "bought_kwh").any()
    send(desk.project, "trades", fills(desk.orders("ida1"), "a"))
    stream(desk.project)
    assert desk.column("position", "bought_kwh").sum() == pytest.approx(54_000, rel=0.1)
    assert desk.problems() == ""


def test_a_bid_whose_submission_failed_is_no_purchase_and_is_never_sent_late(desk):
    desk.hook_is(up=False)
    with pytest.raises(UnavailableError):
        desk.run(BID)
    desk.hook_is(up=True)
    send_prices(desk.project)
    for moment in (eve(16), NEXT_MORNING):
        assert "its gate has closed" in desk.at(moment).attempt(BID)
        assert "no bid has reached the auction" in desk.attempt(SIGNAL)
    assert (desk.taken(), revisions(desk.project)) == ([], [])
    deliver(desk)
    desk.run(SETTLE)
    assert desk.column("settlements", "bought_kwh") == 0
    assert desk.column("settlements", "imbalance_share") == 1


def test_a_replacement_that_fails_leaves_the_first_bid_standing(desk):
    desk.run(BID)
    desk.hook_is(up=False)
    desk.attempt(f"{BID} --replace")
    send_prices(desk.at(eve(13)).project)
    assert "assumed to be bought" in desk.run(SIGNAL)
    assert "no bid placed" not in desk.problems()


def test_a_day_that_has_ended_is_bid_and_cleared_as_a_replay(desk):
    send_prices(desk.at(NEXT_MORNING).project)
    desk.run(BID)
    desk.run(SIGNAL)
    assert desk.taken() == [f"{DAY}-v1"]
    assert np.isfinite(sent(desk.project, "pump")).all()


def test_an_assumed_purchase_is_marked_until_its_trades_come(desk):
    desk.run(BID)
    send_prices(desk.at(eve(13)).project)
    desk.run(SIGNAL)
    kwh = desk.column("position", "bought_kwh")
    assert (desk.column("position", "assumed_kwh") == kwh).all()
    assert f"for {DAY} is assumed" in desk.run("status")
    deliver(desk)
    desk.send("imbalance", "price_per_mwh", 90.0, zone="DK1")
    assert "MWh is assumed" in desk.run(SETTLE)
    assert np.isnan(desk.column("settlements", "margin"))
    desk.send("trades", "kwh", kwh)
    assert "assumed" not in desk.run(SETTLE)
    assert not desk.column("position", "assumed_kwh").any()


def test_trades_add_up_and_each_replaces_only_itself(desk):
    desk.run(BID)
    orders = desk.at(eve(13)).orders()
    curve, whole = outcome_kwh(orders, None), outcome_kwh(orders)
    for _ in range(2):
        desk.send("trades", "kwh", curve, trade_id="7", market="day-ahead")
        desk.send("trades", "kwh", whole - curve, trade_id="8", market="day-ahead")
        desk.send("trades", "kwh", 100.0, part=slice(6, 8), trade_id="7", market="ida1")
    extra = np.isin(np.arange(24), [6, 7])
    assert desk.column("position", "bought_kwh") == pytest.approx(whole + 100 * extra)
    desk.send(
        "trades", "kwh", [-40.0] * 7 + [0] * 17, part=slice(6, 8), trade_id="7", market="ida1"
    )
    assert desk.column("position", "bought_kwh") == pytest.approx(whole - 40 * np.eye(24)[6])
    assert "trades:" not in desk.problems()
    desk.send("trades", "kwh", whole + 50)
    assert desk.column("position", "bought_kwh") == pytest.approx(whole + 50 - 40 * np.eye(24)[6])
    assert "disagree by 1.200 MWh" in desk.problems()


def test_an_intraday_trade_without_an_id_is_refused(desk):
    kwh, _ = bought(desk)
    desk.send("trades", "kwh", 100.0, market="ida1")
    assert (desk.column("position", "bought_kwh") == kwh).all()
    assert "needs a trade_id" in desk.run("export dead-letters")


@pytest.mark.parametrize("factor", [0.001, 0.05, -1, 4])
def test_trades_that_do_not_fit_the_orders_steer_nobody_until_they_are_confirmed(desk, factor):
    kwh, _ = bought(desk)
    desk.run(SIGNAL)
    desk.send("trades", "kwh", factor * kwh)
    assert follow_inputs(desk.project, desk.now) == []
    assert "do not fit the orders" in desk.attempt(f"{SIGNAL} --replace")
    assert CONFIRM in desk.problems()
    desk.run(CONFIRM)
    assert len(follow_inputs(desk.project, desk.now)) == 1
    desk.send("trades", "kwh", 2 * factor * kwh)
    assert "do not fit the orders" in desk.problems()


@pytest.mark.parametrize("corrected", ["trades", "prices"])
def test_a_correction_plans_again_the_periods_that_are_still_ahead(desk, corrected):
    kwh, prices = bought(desk)
    desk.run(SIGNAL)
    before = sent(desk.project, "pump")
    if corrected == "trades":
        desk.send("trades", "kwh", 0.93 * kwh)
    else:
        desk.send("prices", "price_per_mwh", prices[::-1], zone="DK1")
    assert f"`flexcast {SIGNAL}`" in desk.at(during(9, 30)).problems()
    assert [len(follow_inputs(desk.project, desk.now)) for _ in range(2)] == [1, 0]
    changed = sent(desk.project, "pump") != before
    assert (changed[:10].any(), changed[10:].any()) == (False, True)
    assert "plan:" not in desk.problems()


def test_firm_prices_stand_after_a_correction_and_a_person_is_told(new_desk):
    desk = new_desk(signals={"correction": "off"})
    kwh, _ = bought(desk)
    desk.run(SIGNAL)
    desk.send("trades", "kwh", 0.97 * kwh)
    assert follow_inputs(desk.project, desk.now) == []
    assert f"the {kwh.sum() / 1000:.3f} MWh that they were planned for" in desk.run(SIGNAL)
    assert {message["revision"] for message in revisions(desk.project)} == {1}
    assert "Prices are firm" in desk.problems()
    desk.run(CONFIRM)
    assert "firm" not in desk.problems()


@pytest.mark.parametrize("factor", [7.46, 0.001])
def test_prices_in_another_currency_or_unit_clear_nothing(desk, factor):
    desk.run(BID)
    prices = send_prices(desk.at(eve(13)).project)
    desk.send("prices", "price_per_mwh", factor * prices, zone="DK1")
    with pytest.raises(MissingDataError, match="another currency or unit"):
        desk.run(SIGNAL)
    assert "flexcast send prices FILE" in desk.problems()
    send_prices(desk.project)
    desk.run(SIGNAL)
    assert "prices:" not in desk.problems()


def test_with_no_block_accepted_status_says_how_much_to_buy_and_intraday_buys_it(desk):
    bought(desk)
    desk.send("trades", "kwh", outcome_kwh(desk.orders(), None))
    desk.run(SIGNAL)
    open_kwh = desk.column("position", "open_kwh")
    to_buy = f"{open_kwh[open_kwh > 0].sum() / 1000:.3f} MWh to buy"
    assert f"No block was accepted for {DAY}. Open: {to_buy}" in desk.problems()
    desk.run(f"intraday --day {DAY} --market ida1")
    send(desk.project, "trades", fills(desk.orders("ida1"), "a"))
    stream(desk.project)
    assert follow_inputs(desk.project, desk.now) == []
    assert desk.problems() == ""


def test_missing_results_are_told_by_half_past_one(desk):
    desk.run(BID)
    assert desk.at(eve(13, 29)).problems() == ""
    assert f"day-ahead auction's results for {DAY} are overdue" in desk.at(eve(13, 30)).problems()


def test_an_asset_pays_nothing_for_being_probed(desk):
    send(desk.project, "assets", [{"asset_id": f"new-{n}", "max_kw": 60} for n in range(5)])
    bought(desk)
    desk.run(SIGNAL)
    deliver(desk)
    for n in range(5):
        desk.send("readings", "kwh", 50 * SHAPE, asset_id=f"new-{n}")
    assert np.ptp(sent(desk.project, "new-0")) > 20
    assert {bills(desk)[f"new-{n}"]["amount"] for n in range(5)} == {"48.00"}


def test_each_contract_is_shown_and_billed_what_it_says(desk):
    for name, contract in {"office": "fixed", "pump": "spot", "store": "tailored"}.items():
        register(desk, name, contract=contract, markup_per_mwh=5)
    _, spot = bought(desk)
    desk.run(SIGNAL)
    deliver(desk)
    billed, shown = bills(desk), {name: sent(desk.project, name) for name in MAX_KW}
    assert (shown["office"] == FLAT).all()
    assert shown["pump"] == pytest.approx(spot, abs=0.005)
    due = {
        "office": 12 * 85,
        "pump": 2 * SHAPE @ (spot + 5),
        "store": 1.5 * min(SHAPE @ (spot + 5), SHAPE @ (shown["store"] + 5)),
    }
    assert {name: float(row["amount"]) for name, row in billed.items()} == pytest.approx(
        due, abs=0.005
    )


def test_new_terms_do_not_reach_a_day_whose_prices_were_sent(desk):
    bought(desk)
    desk.run(SIGNAL)
    register(desk, "office", contract="spot", markup_per_mwh=9)
    text = settings_text(TABLE | {"signals": {"flat_price_per_mwh": 120.0}})
    (desk.project.directory / SETTINGS_FILE).write_text(text)
    deliver(desk)
    for _ in range(2):
        billed = bills(desk)
        assert sum(float(row["amount"]) for row in billed.values()) == pytest.approx(54 * 80)
        assert (billed["office"]["contract"], billed["office"]["version"]) == ("pool", "1")
    assert "prices that they were shown" in desk.attempt(f"{SIGNAL} --replace")
    desk.run(f"{SETTLE} --new-terms")
    assert (bills(desk)["pump"]["flat_amount"], bills(desk)["office"]["contract"]) == (
        "2880.00",
        "spot",
    )


def test_a_customer_who_is_registered_later_moves_no_settled_bill(desk):
    bought(desk)
    desk.run(SIGNAL)
    deliver(desk)
    before = {name: row["amount"] for name, row in bills(desk).items()}
    send(desk.project, "assets", [{"asset_id": "new", "max_kw": 2000}])
    desk.send("readings", "kwh", 2000 * SHAPE, asset_id="new")
    for _ in range(2):
        after = {name: row["amount"] for name, row in bills(desk).items()}
        assert after == before | {"new": "1920.00"}


def test_a_loss_is_a_negative_margin_and_an_imbalance_without_a_price_is_unknown(desk):
    desk.send("prices", "price_per_mwh", 100.0, zone="DK1")
    desk.send("trades", "kwh", 2000.0)
    desk.send("trades", "kwh", 100.0, trade_id="1", market="ida2", price_per_mwh=110.0)
    deliver(desk)
    assert "at a cost that is not known yet" in desk.run(SETTLE)
    (row,) = desk.export("settlements")
    assert (row["revenue"], row["imbalance_cost"], row["margin"]) == ("4320.0", "", "")
    desk.send("imbalance", "price_per_mwh", 150.0, zone="DK1")
    desk.run(SETTLE)
    cost = 48 * 100 + 2.4 * 110 + 3.6 * 150
    assert desk.column("settlements", "cost") == pytest.approx(cost)
    assert desk.column("settlements", "margin") == pytest.approx(4320 - cost)


def test_a_meter_that_leaps_moves_no_other_bill_and_no_forecast_until_it_is_confirmed(new_desk):
    def after_a_leap(factor):
        desk = new_desk().at(eve(11))
        register(desk, "pump", max_kw=1e6)
        bought(desk)
        desk.run(SIGNAL)
        deliver(desk, pump=factor)
        forecast = desk.export("forecasts --asset pump", DAY + ONE_DAY)
        return desk, bills(desk), sum(float(row["p50_kwh"]) for row in forecast)

    (desk, tenfold, forecast_kwh), (_, twentyfold, _) = after_a_leap(10), after_a_leap(20)
    assert tenfold == twentyfold
    assert [row["provisional"] for row in tenfold.values()] == ["false", "true", "false"]
    assert [float(tenfold["pump"]["kwh"]), forecast_kwh] == pytest.approx([24_000] * 2, rel=0.2)
    assert "held for review: pump" in desk.problems()
    desk.run("confirm --asset pump")
    assert (bills(desk)["pump"]["kwh"], bills(desk)["pump"]["provisional"]) == ("240000.0", "false")
    assert "held" not in desk.problems()


def test_another_currency_has_its_own_price_limits(new_project):
    settings = new_project(currency="DKK").settings
    assert settings.market.price_limits(DAY) == (-3730, 29_840)
    assert (settings.signals.flat_price_per_mwh, settings.signals.max_price_per_mwh) == (600, 3700)


def test_a_broker_that_is_down_does_not_make_a_submitted_bid_a_failed_one(desk, monkeypatch):
    def refuse(*_arguments, **_options):
        raise UnavailableError("no broker answers")

    monkeypatch.setattr(type(desk.project.log), "append", refuse)
    assert "version 1, submitted" in desk.run(BID)
    assert json.loads(desk.run("status --json"))["outbox_waiting"] > 0
    assert (desk.taken(), desk.problems()) == ([f"{DAY}-v1"], "")


def test_a_customer_who_leaves_keeps_none_of_tomorrows_prices(desk):
    bought(desk)
    desk.run(SIGNAL)
    register(desk, "pump", active_until=CALENDAR.start_of(PERIODS[6]).isoformat())
    for _ in range(2):
        release_leavers(desk.project, desk.now)
    assert len(desk.export("signals --asset pump")) == 6
    later = [m["price_per_mwh"] for m in revisions(desk.project) if m["revision"] > 1]
    assert later == [FLAT] * 18
    assert "to sell" in desk.problems()


def test_without_a_plan_a_spot_customer_still_sees_the_spot_price(desk):
    register(desk, "pump", contract="spot")
    spot = send_prices(desk.project)
    cover_with_flat_prices(desk.project, eve(16))
    assert sent(desk.project, "pump") == pytest.approx(spot, abs=0.005)
    assert (sent(desk.project, "store") == FLAT).all()


def test_a_bid_that_its_only_way_out_did_not_take_is_no_purchase(new_fleet, clock, monkeypatch):
    def refuse(*_arguments, **_options):
        raise UnavailableError("no broker answers")

    lost, retried = Desk(new_fleet(), clock), Desk(new_fleet(), clock)
    with monkeypatch.context() as outage:
        outage.setattr(type(lost.project.log), "append", refuse)
        for desk in (lost, retried):
            assert "not published" in desk.attempt(BID)
    assert "version 1, made" in retried.run(BID)
    send_prices(lost.at(eve(13)).project)
    assert "version 1, failed" in lost.run(BID)
    assert "no bid has reached the auction" in lost.attempt(SIGNAL)
    assert "closed with no bid placed" in lost.problems()


def test_a_day_that_is_bought_by_hand_after_a_missed_gate_is_held_against_its_forecast(desk):
    desk.hook_is(up=False)
    desk.attempt(BID)
    send_prices(desk.at(eve(16)).project)
    desk.send("trades", "kwh", 22_500.0, trade_id="by phone", market="ida1")
    with pytest.raises(MissingDataError, match="where the forecast is"):
        desk.run(SIGNAL)
    desk.send("trades", "kwh", 2250.0, trade_id="by phone", market="ida1")
    assert "54.000 MWh that were bought" in desk.run(SIGNAL)


def test_wrong_prices_for_a_day_that_has_ended_need_a_person(desk):
    _, spot = bought(desk)
    desk.run(SIGNAL)
    desk.at(NEXT_MORNING).send("prices", "price_per_mwh", 7.46 * spot, zone="DK1")
    assert f"The prices for {DAY} average" in desk.problems()
    send_prices(desk.project)
    assert f"for {DAY}" not in desk.problems()


@pytest.mark.parametrize("restarted", ["bid", "stream"])
def test_a_bid_that_a_crash_left_queued_is_not_published_after_its_gate(
    new_fleet, clock, monkeypatch, restarted
):
    def die(*_arguments, **_options):
        raise MemoryError

    desk = Desk(new_fleet(), clock)
    with monkeypatch.context() as crash:
        crash.setattr(type(desk.project.log), "append", die)
        with pytest.raises(MemoryError):
            desk.run(BID)
    desk.at(eve(12, 1)).run(BID) if restarted == "bid" else stream(desk.project)
    send_prices(desk.at(eve(13)).project)
    assert published(desk.project, "bids") == []
    assert "closed with no bid placed" in desk.problems()


def test_the_stream_publishes_a_queued_replay(desk, monkeypatch):
    def refuse(*_arguments, **_options):
        raise UnavailableError("no broker answers")

    with monkeypatch.context() as outage:
        outage.setattr(type(desk.project.log), "append", refuse)
        desk.at(NEXT_MORNING).run(BID)
    stream(desk.project)
    assert len(published(desk.project, "bids")) == 1


def test_a_trade_that_is_sent_again_for_another_time_or_market_moves(desk, tmp_path):
    def sent_as(market, kwh, *hours):
        lines = [f"{CALENDAR.start_of(PERIODS[h]).isoformat()},60,{kwh},7,{market}" for h in hours]
        path = tmp_path / "trades.csv"
        path.write_text("\n".join(["start,minutes,kwh,trade_id,market", *lines]))
        said = desk.run(f"send trades {path}")
        stream(desk.project)
        added = desk.column("position", "bought_kwh") - 2000
        return {h: k for h, k in enumerate(added) if k}, "Moved" in said, "Both count" in said

    desk.send("trades", "kwh", 2000.0)
    assert sent_as("ida1", 100, 6, 7) == ({6: 100, 7: 100}, False, False)
    assert sent_as("ida1", 100, 7, 8) == ({7: 100, 8: 100}, True, False)
    assert sent_as("ida2", 100, 7, 8) == ({7: 100, 8: 100}, True, False)
    assert sent_as("ida2", 40, 8) == ({7: 100, 8: 40}, False, False)
    assert sent_as("ida3", 5, 20) == ({7: 100, 8: 40, 20: 5}, False, True)
    assert sent_as("ida3", 5, 20) == ({7: 100, 8: 40, 20: 5}, False, False)


def test_a_spot_customer_pays_the_flat_price_while_the_fallback_shows_it(desk):
    register(desk, "pump", contract="spot", markup_per_mwh=5)
    desk.run(BID)
    cover_with_flat_prices(desk.project, eve(16))
    spot = send_prices(desk.at(during(9, 30)).project)
    desk.run(SIGNAL)
    deliver(desk)
    shown, bill = np.where(np.arange(24) < 10, FLAT, spot), bills(desk)["pump"]
    assert sent(desk.project, "pump") == pytest.approx(shown, abs=0.005)
    assert float(bill["amount"]) == pytest.approx(2 * SHAPE @ (shown + 5), abs=0.005)
    assert float(bill["spot_amount"]) == pytest.approx(2 * SHAPE @ (spot + 5), abs=0.005)


def test_a_duty_that_succeeds_mends_only_its_own_alert(desk):
    from flexcast.flows.scheduled_work import WORK

    duties = [duty for duty in desk.project.settings.timetable if duty.step in WORK]
    for duty in duties:
        work = WORK[duty.step]
        raise_alert(desk.project, work.alert, DAY, desk.now, duty.name, work.subject(duty))
    for mended, duty in enumerate(duties):
        assert len(alert_kinds(desk.project)) == len(duties) - mended
        resolve_alert(desk.project, WORK[duty.step].alert, DAY, WORK[duty.step].subject(duty))
    assert alert_kinds(desk.project) == []
