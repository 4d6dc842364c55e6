"""An operator's day, played in any order, against a plain model of what must hold throughout."""

import re
from collections import Counter
from datetime import timedelta
from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from flexcast.flows.upkeep import FOLLOW_EVERY, Upkeep
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import SETTINGS_FILE, settings_text
from flexcast.infra.store import bids, purchases, signal_runs
from flexcast.models.calendar import ONE_DAY
from flexcast.models.simulation import synthetic
from tests.desk import HOOK, fills, outcome_kwh
from tests.flows.test_mistakes import BID, CONFIRM, SETTLE, SHAPE, SIGNAL, eve
from tests.projects import send, stream
from tests.trading import CALENDAR, DAY, MAX_KW, PERIODS, TABLE, rows, sent

GATE, END = eve(12), CALENDAR.start_of(PERIODS.stop)
SPOT = synthetic.spot_per_mwh(CALENDAR, PERIODS)
HOUR_OF = {row["start"][:16]: n for n, row in enumerate(rows(CALENDAR, PERIODS, "kwh", 0))}
ABOUT_THE_DAY = re.compile(rf"{DAY}(?! \d\d:)")
BY_HAND = "ida3"
LARGE_SHARE = 0.2
"""Twice what `status` allows, since it goes by an expectation that is up to an hour old."""
_IN_TIME = [("bid", False), ("wait", 2)]
OPENINGS = (
    [],
    [("wait", 2), ("order_intraday", "ida1", True)],
    [
        *_IN_TIME,
        ("signal", ""),
        ("send_results", "no block", 0, slice(None)),
        ("signal", "--replace"),
    ],
    [*_IN_TIME, ("signal", ""), ("deliver_and_settle_around_a_change_of_terms", 1.0, 120.0)],
    [
        *_IN_TIME,
        ("send_results", "block", 0, slice(None)),
        ("signal", ""),
        ("send_results", "in MWh", 0, slice(None)),
    ],
)
"""Chance seldom gets far into a day, so each game begins with one of these."""


class OperatorsDay(RuleBasedStateMachine):
    def __init__(self, new_desk, seen, opening):
        super().__init__()
        self.new_desk, self.seen, self.opening = new_desk, seen, opening
        self.whole_kwh, self.entries, self.prices = np.full(24, np.nan), {}, None
        self.files, self.readings, self.bills = [], None, {}
        self.taken, self.plan, self.planned_on, self.accepted = [], None, None, None

    @initialize(firm=st.booleans())
    def begin(self, firm):
        """In a project that has traded lately, and with the first steps of the day taken."""
        self.signals = {"correction": "off" if firm else "resolve"}
        self.desk = self.new_desk(signals=self.signals).at(eve(11))
        made_at = int(eve(11).timestamp()) - 4 * 86_400
        earlier = bids.Bid(DAY - 3 * ONE_DAY, 1, made_at, "cleared", "", 1, 0, 0, "{}", "{}", b"")
        with self.desk.project.store.write() as connection:
            bids.add(connection, earlier, [])
        self.send_prices(1.0)
        for name, *arguments in self.opening:
            getattr(self, name)(*arguments)
            self.nothing_is_submitted_after_its_gate()
            self.the_position_equals_the_trades()
            self.signals_follow_the_position_or_a_finding_says_why_not()
            self.all_is_never_well_beside_a_missed_gate_or_a_large_open_position()

    def teardown(self):
        if hasattr(self, "desk"):
            self.desk.project.close()

    @rule(hours=st.sampled_from([0.5, 2, 5, 11, 26]))
    def wait(self, hours):
        self.desk.at(self.desk.now + timedelta(hours=hours))

    @rule(up=st.booleans())
    def switch_the_hook(self, up):
        self.desk.hook_is(up)

    @rule(replace=st.booleans())
    def bid(self, replace):
        if self.desk.now < END:
            self.desk.attempt(BID + " --replace" * replace)

    @rule(flag=st.sampled_from(["", "--replace"]))
    def signal(self, flag):
        self.desk.attempt(f"{SIGNAL} {flag}")

    @rule(factor=st.sampled_from([1.0, 1.2, 7.46]))
    def send_prices(self, factor):
        self.deliver("prices", rows(CALENDAR, PERIODS, "price_per_mwh", factor * SPOT, zone="DK1"))

    @rule(
        kind=st.sampled_from(["block", "no block", "in MWh"]),
        block=st.integers(0, 5),
        part=st.sampled_from([slice(None), slice(None), slice(12)]),
    )
    def send_results(self, kind, block, part):
        kwh = np.full(24, 2200.0)
        if f"{DAY}-v1" in self.desk.taken():
            kwh = outcome_kwh(self.desk.orders(), None if kind == "no block" else block)
        kwh = kwh / 1000 if kind == "in MWh" else kwh
        self.deliver("trades", rows(CALENDAR, PERIODS, "kwh", kwh)[part])

    @rule(
        name=st.sampled_from("ab"),
        hour=st.sampled_from([14, 20]),
        kwh=st.sampled_from([0, 300, -200]),
    )
    def trade_by_hand(self, name, hour, kwh):
        self.deliver(
            "trades", rows(CALENDAR, [PERIODS[hour]], "kwh", kwh, trade_id=name, market=BY_HAND)
        )

    @rule(market=st.sampled_from(["ida1", "ida2", "continuous"]), filled=st.booleans())
    def order_intraday(self, market, filled):
        if self.desk.now >= END:
            return
        report = self.desk.attempt(f"intraday --day {DAY} --market {market}")
        if filled and (submitted := re.search(r"version (\d+), submitted", report)):
            self.deliver("trades", fills(self.desk.orders(market), submitted[1]))
            self.seen["intraday fills"] += 1

    @precondition(lambda self: self.files)
    @rule(data=st.data())
    def send_a_file_again(self, data):
        self.deliver(*self.files[data.draw(st.integers(0, len(self.files) - 1))])

    @rule()
    def restart(self):
        self.desk.project.close()
        self.desk.project = Project.open(self.desk.project.directory)
        upkeep = Upkeep(self.desk.project, lambda: self.desk.now, fallback=True)
        self.desk.at(self.desk.now + 8 * FOLLOW_EVERY)
        upkeep()

    @rule()
    def confirm(self):
        if "signals for" in self.desk.attempt(CONFIRM):
            self.accepted = self.inputs()

    @rule(
        flat=st.sampled_from([80.0, 120.0]), contract=st.sampled_from(["fixed", "spot", "tailored"])
    )
    def change_terms(self, flat, contract):
        table = {
            "signals": self.signals | {"flat_price_per_mwh": flat},
            "operations": {"submit_command": HOOK},
        }
        (self.desk.project.directory / SETTINGS_FILE).write_text(settings_text(TABLE | table))
        terms = {"contract": contract, "markup_per_mwh": flat / 20}
        send(self.desk.project, "assets", [{"asset_id": "store", "max_kw": 1500, **terms}])
        stream(self.desk.project)

    @precondition(lambda self: self.desk.now > GATE)
    @rule(size=st.sampled_from([1.0, 1.1]), flat=st.sampled_from([120.0, 80.0]))
    def deliver_and_settle_around_a_change_of_terms(self, size, flat):
        self.desk.at(max(self.desk.now, END))
        if size != self.readings:
            self.readings = size
            for name, kw in MAX_KW.items():
                self.desk.send("readings", "kwh", size * kw * SHAPE, asset_id=name)
        self.settle()
        self.change_terms(flat, "spot")
        self.settle()

    def settle(self):
        if "Settlement of" in self.desk.attempt(SETTLE):
            shown = (sent(self.desk.project, name).tobytes() for name in MAX_KW)
            causes = self.readings, self.prices.tobytes(), *shown
            amounts = self.desk.column("bills", "amount").tolist()
            self.seen["settled again"] += causes in self.bills
            assert self.bills.setdefault(causes, amounts) == amounts

    def deliver(self, topic, messages):
        self.files.append((topic, messages))
        send(self.desk.project, topic, messages)
        stream(self.desk.project)
        if topic == "prices":
            self.prices = np.array([message["price_per_mwh"] for message in messages])
        for trade in messages if topic == "trades" else ():
            hour = HOUR_OF[trade["start"][:16]]
            if "trade_id" in trade:
                self.entries[trade["market"], trade["trade_id"], hour] = trade["kwh"]
            else:
                self.whole_kwh[hour] = trade["kwh"]

    def intraday_kwh(self, only=None):
        kwh = np.zeros(24)
        for (market, _, hour), volume in self.entries.items():
            kwh[hour] += volume * (only in (None, market))
        return kwh

    def position(self):
        with self.desk.project.store.read() as connection:
            return purchases.of_day(connection, CALENDAR, DAY)

    def inputs(self):
        """What the signals must follow. The fills of flexcast's own orders follow the signals."""
        assumed_kwh = position.assumed_kwh if (position := self.position()) else 0
        kwh = np.nan_to_num(self.whole_kwh) + assumed_kwh + self.intraday_kwh(BY_HAND)
        return [*kwh.round(3), *self.prices]

    def is_told(self):
        return bool(ABOUT_THE_DAY.search(self.desk.problems()))

    def has_bid(self):
        return any(name.startswith(f"{DAY}-v") for name in self.desk.taken())

    @invariant()
    def nothing_is_submitted_after_its_gate(self):
        for name in set(self.desk.taken()) - set(self.taken):
            market = name[11:].rpartition("-")[0] or "day-ahead"
            assert self.desk.now < CALENDAR.gate(DAY, market)
        self.taken = self.desk.taken()

    @invariant()
    def the_position_equals_the_trades(self):
        traded_kwh, position = np.nan_to_num(self.whole_kwh) + self.intraday_kwh(), self.position()
        real_kwh = position.kwh - position.assumed_kwh if position else np.zeros(24)
        assert real_kwh == pytest.approx(traded_kwh)
        if position and position.assumed.any():
            self.seen["assumed"] += 1
            assert self.has_bid()

    @invariant()
    def signals_follow_the_position_or_a_finding_says_why_not(self):
        with self.desk.project.store.read() as connection:
            plan = signal_runs.last_plan(connection, DAY)
        if plan != self.plan:
            self.seen["planned again"] += self.plan is not None
            self.plan, self.planned_on = plan, self.inputs()
        if plan and self.desk.now < END and self.inputs() not in (self.planned_on, self.accepted):
            self.seen["out of date"] += 1
            assert self.is_told()

    @invariant()
    def all_is_never_well_beside_a_missed_gate_or_a_large_open_position(self):
        if not GATE <= self.desk.now < END:
            return
        if not self.has_bid() and self.position() is None:
            self.seen["missed gate"] += 1
            assert self.is_told()
        elif self.plan or not self.has_bid():
            open_kwh, expected_kwh = (
                self.desk.column("position", f"{n}_kwh") for n in ("open", "expected")
            )
            ahead = np.array(PERIODS) > CALENDAR.period_at(self.desk.now)
            gap_kwh = np.abs(open_kwh[ahead]).sum() if self.plan else abs(open_kwh[ahead].sum())
            if gap_kwh > LARGE_SHARE * expected_kwh.sum():
                self.seen["large open position"] += 1
                assert self.is_told()


def play(new_desk, days, steps):
    seen, without_shrinking = Counter(), [Phase.generate]
    chosen = settings(max_examples=days, stateful_step_count=steps, phases=without_shrinking)
    for opening in OPENINGS:
        run_state_machine_as_test(partial(OperatorsDay, new_desk, seen, opening), settings=chosen)
    return +seen


@pytest.mark.parametrize(("days", "steps"), [(1, 4), pytest.param(5, 20, marks=pytest.mark.long)])
def test_an_operators_day_in_any_order(new_desk, days, steps):
    kinds_of_trouble = play(new_desk, days, steps)
    assert len(kinds_of_trouble) == 7, kinds_of_trouble
