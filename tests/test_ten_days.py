"""Ten days by the timetable on real Kafka and PostgreSQL, with an accident on each.

The test keeps the clock, and runs and retries each duty as `serve` would. Its operator knows only
what `status` says, and does what that advises.
"""

import json
import re
from collections import defaultdict
from datetime import time, timedelta

import numpy as np
import pytest

from flexcast.flows.steps.alerting import raise_alert, resolve_alert
from flexcast.flows.upkeep import Upkeep
from flexcast.infra.loading.fleet_day import load_sent
from flexcast.infra.project import Project
from flexcast.infra.settings.toml import SETTINGS_FILE
from flexcast.models.calendar import ONE_DAY
from flexcast.models.errors import FlexcastError, MissingDataError
from flexcast.models.simulation import synthetic
from flexcast.models.trading.timetable import Step, occasions
from tests.desk import HOOK, Desk, fills, outcome_kwh
from tests.projects import send, stream
from tests.trading import CALENDAR, DAY, FLAT, MAX_KW, rows, send_history, sent

pytestmark = pytest.mark.long

ACCIDENTS = (
    "the hook is down until after the gate",
    "the trades are sent in MWh",
    "the prices are sent in DKK",
    "no block is accepted",
    "a trade is sent twice, and then corrected",
    "a meter reads ten times too much",
    "the flat price changes",
    "nobody sends the results",
    "flexcast, its broker and its database are down over the gate",
    "a customer leaves",
)
DAYS = [DAY + n * ONE_DAY for n in range(len(ACCIDENTS))]
(HOOK_DOWN, IN_MWH, IN_DKK, NO_BLOCK, CORRECTED, LEAP, NEW_FLAT, NO_RESULTS, OUTAGE, LEAVES) = DAYS
LOOKS = [time(*at) for at in [(7, 10), (10, 20), (11, 10), (13, 5), (13, 40), (16, 10), (21, 10)]]
"""When the operator reads `status`."""
NEW_FLAT_PER_MWH, LEAVES_AT = 120.0, CALENDAR.periods_of(LEAVES)[12]


def spot(day):
    return synthetic.spot_per_mwh(CALENDAR, CALENDAR.periods_of(day)).round(2)


class World:
    """The fleet and the exchange, which keep the true record of what happened."""

    def __init__(self, desk):
        self.desk, self.metered_until = desk, CALENDAR.periods_of(DAY).start
        self.used_kwh, self.trades = defaultdict(dict), defaultdict(dict)
        self.handled, self.random = set(), np.random.default_rng(1)

    def meter(self):
        periods = range(self.metered_until, CALENDAR.period_at(self.desk.now))
        if not periods:
            return
        with self.desk.project.store.read() as connection:
            shown = load_sent(connection, CALENDAR, list(MAX_KW), periods)
        readings = [
            self.reading(name, period, price)
            for name, prices in zip(MAX_KW, shown, strict=True)
            for period, price in zip(periods, prices, strict=True)
            if name != "store" or period < LEAVES_AT
        ]
        send(self.desk.project, "readings", readings)
        self.metered_until = periods.stop

    def reading(self, name, period, price):
        day = CALENDAR.day_of(period)
        assert np.isfinite(price), f"{name} had no price on {day}"
        answer = 0.25 * np.tanh((price - FLAT) / 50) * (name != "office")
        habit = 0.5 + 0.1 * np.sin((period - CALENDAR.periods_of(day).start) / 12 * np.pi)
        kwh = round((habit - answer + self.random.normal(0, 0.01)) * MAX_KW[name], 3)
        self.used_kwh[name][period] = kwh
        kwh *= 10 if (name, day) == ("office", LEAP) else 1
        return rows(CALENDAR, [period], "kwh", kwh, asset_id=name)[0]

    def clear(self):
        """Answer the orders that the hook has taken. Intraday ones are filled at once."""
        for name in sorted(set(self.desk.taken()) - self.handled):
            orders = json.loads((self.desk.project.directory / f"taken-{name}").read_text())
            day = DAY.fromisoformat(orders["day"])
            if "market" in orders:
                self.record(day, fills(orders, name))
                self.report_trades(day)
            elif self.desk.now >= CALENDAR.gate(day):
                self.clear_day_ahead(day, orders)
            else:
                continue
            self.handled.add(name)

    def clear_day_ahead(self, day, orders):
        periods, curve = CALENDAR.periods_of(day), outcome_kwh(orders, None)
        surplus = [
            (block["price"] - spot(day)) @ (outcome_kwh(orders, n) - curve)
            for n, block in enumerate(orders["blocks"])
        ]
        block = (outcome_kwh(orders, int(np.argmax(surplus or [0]))) - curve) * (day != NO_BLOCK)
        for name, kwh in {"curve": curve, "block": block}.items():
            self.record(day, rows(CALENDAR, periods, "kwh", kwh, trade_id=name, market="day-ahead"))
        if day != NO_RESULTS:
            self.report_trades(day, 0.001 if day == IN_MWH else 1)

    def record(self, day, trades):
        self.trades[day].update({(one["trade_id"], one["start"]): one for one in trades})

    def report_trades(self, day, factor=1):
        trades = [one | {"kwh": factor * one["kwh"]} for one in self.trades[day].values()]
        send(self.desk.project, "trades", trades)

    def report_prices(self, day, factor=1):
        periods = CALENDAR.periods_of(day)
        for topic, prices in {"prices": factor * spot(day), "imbalance": spot(day) + 10}.items():
            send(
                self.desk.project,
                topic,
                rows(CALENDAR, periods, "price_per_mwh", prices, zone="DK1"),
            )

    def report_readings(self, name):
        used = self.used_kwh[name]
        send(
            self.desk.project,
            "readings",
            rows(CALENDAR, list(used), "kwh", list(used.values()), asset_id=name),
        )

    def bought_kwh(self, day):
        kwh = defaultdict(float)
        for trade in self.trades[day].values():
            kwh[trade["start"][:16]] += trade["kwh"]
        return [
            kwh[row["start"][:16]] for row in rows(CALENDAR, CALENDAR.periods_of(day), "kwh", 0)
        ]


class Service:
    """What `serve` does: each duty from when it is due, again and again until its deadline."""

    def __init__(self, desk):
        self.desk, self.since, self.owed = desk, desk.now - timedelta(hours=1), []
        self.restart()

    def restart(self):
        self.desk.project.close()
        self.desk.project = Project.open(self.desk.project.directory)
        started = iter([self.desk.now - timedelta(minutes=5)])
        self.upkeep = Upkeep(self.desk.project, lambda: next(started, self.desk.now), fallback=True)

    def catch_up(self):
        from flexcast.flows.scheduled_work import WORK

        project, now = self.desk.project, self.desk.now
        stream(project)
        self.owed += occasions(project.settings.scheduled.values(), CALENDAR, self.since, now)
        self.since = now
        for turn in list(self.owed):
            work = WORK.get(turn.duty.step)
            if work and turn.duty.step != Step.REFIT and now < turn.deadline:
                try:
                    work.run(project, turn, now)
                    resolve_alert(project, work.alert, turn.day)
                except FlexcastError as error:
                    if not (work.patient and isinstance(error, MissingDataError)):
                        raise_alert(project, work.alert, turn.day, now, str(error))
                    if work.is_worth_retrying(turn, error, 1, now):
                        continue
            self.owed.remove(turn)
        self.upkeep()


def follow_the_advice(desk, world, finding):
    """A file that is asked for is fetched from its source again, and is right this time."""
    day = re.search(r"\d{4}-\d\d-\d\d", finding)
    day = day and DAY.fromisoformat(day[0])
    command = re.search(r"`flexcast ((?:intraday|signal|bid) --day [^`]+)`", finding)
    if "flexcast send readings" in finding:
        world.report_readings("office")
    elif "flexcast send" in finding:
        world.report_prices(day)
        world.report_trades(day)
    elif command:
        desk.attempt(command[1])


def happen(desk, world, service, servers, tomorrow, at):
    desk.hook_is(up=not (tomorrow == HOOK_DOWN and at < time(12)))
    if at == time(13, 5) and tomorrow != NO_RESULTS:
        world.report_prices(tomorrow, 7.46 if tomorrow == IN_DKK else 1)
    if (tomorrow, at) == (OUTAGE, time(13, 5)):
        for server in servers:
            server.restart()
        service.restart()
    if at != time(16, 10):
        return
    if tomorrow == CORRECTED:
        world.report_trades(tomorrow)
        curve = [one for one in world.trades[tomorrow].values() if one["trade_id"] == "curve"]
        world.record(tomorrow, [one | {"kwh": one["kwh"] - 100} for one in curve])
        world.report_trades(tomorrow)
    if tomorrow == NEW_FLAT:
        with (desk.project.directory / SETTINGS_FILE).open("a") as file:
            file.write(f"\n[signals]\nflat_price_per_mwh = {NEW_FLAT_PER_MWH}\n")
        service.restart()
    if tomorrow == LEAVES:
        until = CALENDAR.start_of(LEAVES_AT).isoformat()
        send(desk.project, "assets", [{"asset_id": "store", "max_kw": 1500, "active_until": until}])


def test_ten_days_with_an_accident_on_each(
    new_project, clock, kafka_server, postgres_server, postgres, prefix
):
    project = new_project(
        database=postgres,
        topics={"kafka": kafka_server.address, "prefix": prefix},
        operations={"submit_command": HOOK},
    )
    send_history(project, DAY)
    terms = {"max_kw": 50_000, "contract": "fixed", "markup_per_mwh": 3}
    send(project, "assets", [{"asset_id": "office", **terms}])
    send(project, "assets", [{"asset_id": "pump", "max_kw": 2000, "contract": "tailored"}])
    desk = Desk(project, clock).at(CALENDAR.moment(DAY - ONE_DAY, time(11)))
    world, service, told = World(desk), Service(desk), defaultdict(set)
    unmended = []
    for today in (DAY + n * ONE_DAY for n in range(-1, len(DAYS) + 1)):
        for at in LOOKS[2:] if today < DAY else LOOKS if today <= LEAVES else LOOKS[:1]:
            if today + ONE_DAY == OUTAGE and time(10) < at < time(13):
                continue
            desk.at(CALENDAR.moment(today, at))
            happen(desk, world, service, [kafka_server, postgres_server], today + ONE_DAY, at)
            world.meter()
            for _ in range(4):
                world.clear()
                service.catch_up()
                found = desk.problems().splitlines()
                for finding in found:
                    told[today].add(finding)
                    follow_the_advice(desk, world, finding)
                if not found:
                    break
            print(desk.now, "left:", found)
            unmended += [(desk.now, finding) for finding in found]
    try:
        check_the_books(desk, world, told)
        assert [finding[:20] for _, finding in unmended] == ["alert: submit-failed"]
    finally:
        desk.project.close()


def check_the_books(desk, world, told):
    alarms = {
        HOOK_DOWN - ONE_DAY: "closed with no bid placed",
        IN_MWH - ONE_DAY: "do not fit the orders",
        IN_DKK - ONE_DAY: "another currency",
        NO_BLOCK - ONE_DAY: "No block was accepted",
        LEAP: "held for review: office",
        NO_RESULTS - ONE_DAY: "are overdue",
        OUTAGE - ONE_DAY: "closed with no bid placed",
        LEAVES - ONE_DAY: "is open",
    }
    for day, words in alarms.items():
        assert any(words in finding for finding in told[day]), (day, told[day])
    assert not {f"{HOOK_DOWN}-v1", f"{OUTAGE}-v1"} & set(desk.taken())
    for day in DAYS:
        assert desk.column("position", "bought_kwh", day) == pytest.approx(world.bought_kwh(day))
        used = {
            name: np.array([world.used_kwh[name].get(p, 0) for p in CALENDAR.periods_of(day)])
            / 1000
            for name in MAX_KW
        }
        flat = NEW_FLAT_PER_MWH if day > NEW_FLAT else FLAT
        due = {
            "office": (flat + 3) * used["office"].sum(),
            "pump": min(spot(day) @ used["pump"], sent(desk.project, "pump", day) @ used["pump"]),
            "store": flat * used["store"].sum(),
        }
        bills, (settled,) = desk.export("bills", day), desk.export("settlements", day)
        assert {b["asset_id"]: float(b["amount"]) for b in bills} == pytest.approx(due, abs=0.006)
        assert {bill["provisional"] for bill in bills} == {"false"}
        assert float(settled["margin"]) == pytest.approx(
            sum(due.values()) - float(settled["cost"]), abs=0.02
        )
        print(day, settled)
        assert float(settled["imbalance_share"]) < 0.12
