import json

import numpy as np
import pytest

from flexcast.infra.exchange import submission
from flexcast.models.errors import ImpossibleRequestError, InvalidInputError, MissingDataError
from flexcast.models.trading.timetable import last_occasion
from tests.desk import Desk, fills
from tests.flows.test_mistakes import NEXT_MORNING, deliver, eve
from tests.projects import send, stream
from tests.trading import CALENDAR, DAY, during, published, send_prices


def intraday(market):
    return f"intraday --day {DAY} --market {market}"


def short(desk):
    """At 14:00 on the eve, with 1.5 MW bought for a fleet that uses about 2.25."""
    send_prices(desk.at(eve(14)).project)
    desk.send("trades", "kwh", 1500.0)
    return desk


def ordered_kwh(desk, market):
    return np.array([trade["kwh"] for trade in fills(desk.orders(market), "")])


def on_schedule(desk, duty):
    from flexcast.flows.scheduled_work import WORK

    turn = last_occasion(desk.project.settings.scheduled[duty], CALENDAR, desk.now)
    return WORK[turn.duty.step].run(desk.project, turn, desk.now)


def test_orders_are_for_the_open_position_and_are_not_trades(desk):
    open_kwh = short(desk).column("position", "open_kwh")
    desk.run(intraday("ida1"))
    assert ordered_kwh(desk, "ida1").sum() == pytest.approx(open_kwh.sum(), rel=0.15)
    assert (desk.column("position", "bought_kwh") == 1500).all()
    assert "made before" in desk.run(intraday("ida1"))
    assert desk.taken() == [f"{DAY}-ida1-v1"]
    assert [message["market"] for message in published(desk.project, "bids")] == ["ida1"]
    assert json.loads(desk.run("export bids")) == []


def test_a_period_is_not_ordered_twice_while_its_results_are_missing(desk):
    short(desk).run(intraday("ida1"))
    assert "ida1 auction's results" in desk.at(eve(21)).problems()
    assert "earlier orders for them have no results" in desk.run(intraday("ida2"))
    assert (desk.orders("ida2")["curves"], len(desk.taken())) == ([], 1)
    desk.send("trades", "kwh", 0.0, part=slice(1), trade_id="none", market="ida1")
    desk.run(f"{intraday('ida2')} --replace")
    assert ordered_kwh(desk, "ida2").sum() == pytest.approx(
        ordered_kwh(desk, "ida1").sum(), rel=0.1
    )


def test_a_market_takes_only_its_own_periods_and_only_until_its_gate(desk):
    with pytest.raises(ImpossibleRequestError, match="--market ida3` trades next"):
        short(desk).at(eve(22)).run(intraday("ida2"))
    desk.run(intraday("ida3"))
    assert min(curve["start"] for curve in desk.orders("ida3")["curves"]) >= "2024-04-24T10"
    desk.send("trades", "kwh", 0.0, part=slice(1), trade_id="none", market="ida3")
    desk.at(during(15, 30)).run(intraday("continuous"))
    assert min(curve["start"] for curve in desk.orders("continuous")["curves"]) >= "2024-04-24T15"
    desk.run(intraday("continuous"))
    assert desk.taken() == [f"{DAY}-continuous-v1", f"{DAY}-ida3-v1"]


def test_continuous_orders_keep_their_id_after_a_crash_in_submitting(desk, monkeypatch):
    def take_and_die(*arguments):
        submit(*arguments)
        raise MemoryError

    submit = submission.submit
    with monkeypatch.context() as crash:
        crash.setattr(submission, "submit", take_and_die)
        with pytest.raises(MemoryError):
            short(desk).run(intraday("continuous"))
    desk.run(intraday("continuous"))
    assert desk.taken() == [f"{DAY}-continuous-v1"]


def test_the_operators_limits_hold(new_desk):
    small = short(new_desk(intraday={"max_order_mw": 0.2}))
    small.run(intraday("ida1"))
    assert np.abs(ordered_kwh(small, "ida1")).max() == 200
    for limit in ({"max_bid_mw": 2.0}, {"max_bid_cost": 50.0}):
        desk = short(new_desk(operations=limit))
        with pytest.raises(ImpossibleRequestError, match=f"above {next(iter(limit))}"):
            desk.run(intraday("ida1"))
        assert (desk.taken(), "refused" in desk.problems()) == ([], True)


def test_a_replayed_auction_sees_no_later_readings_and_continuous_trading_sees_earlier_ones(
    new_desk,
):
    usual, busy = short(new_desk()), short(new_desk())
    deliver(usual)
    deliver(busy, office=1.9)
    for desk in (usual, busy):
        desk.at(NEXT_MORNING).run(intraday("ida2"))
        desk.run(intraday("continuous"))
    assert usual.orders("ida2") == busy.orders("ida2")
    assert ordered_kwh(busy, "continuous").sum() > ordered_kwh(usual, "continuous").sum() + 2000


def test_the_schedule_trades_an_hour_at_a_time_and_no_day_before_the_first_bid(new_desk):
    desk = new_desk(intraday={"mode": "continuous"})
    name = next(name for name in desk.project.settings.scheduled if "continuous" in name)
    assert "is not traded" in on_schedule(desk.at(during(9, 5)), name).summary
    on_schedule(short(desk).at(during(9, 5)), name)
    assert [curve["start"] for curve in desk.orders("continuous")["curves"]] == [
        "2024-04-24T09:00:00Z"
    ]
    send(desk.project, "trades", fills(desk.orders("continuous"), "c"))
    stream(desk.project)
    assert "Nothing that is open" in on_schedule(desk, name).summary


def test_what_intraday_lacks_is_named(desk):
    with pytest.raises(InvalidInputError, match="made by `bid`"):
        desk.run(intraday("day-ahead"))
    with pytest.raises(InvalidInputError, match="no market 'ida4'"):
        desk.run(intraday("ida4"))
    with pytest.raises(MissingDataError, match="still open: run `bid` first"):
        desk.run(intraday("ida1"))
    with pytest.raises(MissingDataError, match="spot prices"):
        desk.at(eve(14)).run(intraday("ida1"))


def test_orders_in_one_market_do_not_hide_a_failure_in_another(desk):
    short(desk).hook_is(up=False)
    desk.attempt(intraday("ida1"))
    desk.hook_is(up=True)
    desk.run(intraday("ida2"))
    assert "the ida1 bid" in desk.problems()
    desk.run(intraday("ida1"))
    assert "the ida1 bid" not in desk.problems()


def test_without_a_hook_the_schedule_waits_for_results_and_a_person_need_not(new_fleet, clock):
    desk = short(Desk(new_fleet(intraday={"mode": "continuous"}), clock))
    desk.run(intraday("ida1"))
    assert "have no results" in on_schedule(desk.at(eve(21, 40)), "intraday-ida2").warnings[0]
    assert len(published(desk.project, "bids")) == 1
    assert "ida1 auction's results" in desk.problems()
    desk.run(intraday("ida2"))
    assert ordered_kwh(desk, "ida2").sum() == pytest.approx(
        ordered_kwh(desk, "ida1").sum(), rel=0.1
    )


def test_continuous_orders_without_results_need_a_person(desk):
    short(desk).at(during(15, 30)).run(intraday("continuous"))
    assert "continuous orders' results" not in desk.at(during(16, 30)).problems()
    assert "continuous orders' results" in desk.at(during(16, 40)).problems()
    desk.send("trades", "kwh", 0.0, trade_id="none", market="continuous")
    assert "continuous orders' results" not in desk.problems()
