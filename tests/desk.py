"""An operator's desk: the real commands and scheduled work, on a clock that the test sets.

Prefect only wraps the flows' steps, and needs a process of its own, so it is left out.
"""

import csv
import io
import json
import shlex
import sys
from contextlib import nullcontext
from importlib import import_module

import numpy as np
import pytest
from typer.testing import CliRunner

from flexcast.cli.app import app
from flexcast.infra.monitoring.findings import findings
from flexcast.infra.monitoring.health import check_health
from flexcast.models.errors import FlexcastError
from tests.projects import send, stream
from tests.trading import DAY, EVE, rows

HOOK = shlex.join(["sh", "-c", 'test ! -e hook-is-down && cat > "taken-$FLEXCAST_BID_ID"'])
_CLOCK_READERS = (
    *(
        f"cli.commands.{name}"
        for name in ("bid", "signal", "intraday", "settle", "confirm", "status")
    ),
    "actions.position",
)
_FLOWS = "bid_flow", "signal_flow", "intraday_flow", "settle_flow"


class Clock:
    """Stands in for the `datetime` class, in the modules that ask it for the time."""

    moment = EVE

    def now(self, _zone):
        return self.moment


class Desk:
    def __init__(self, project, clock):
        self.project, self.clock = project, clock

    @property
    def now(self):
        return self.clock.moment

    def at(self, moment):
        self.clock.moment = moment
        return self

    def run(self, line):
        """A command's output. A refusal is raised."""
        words = ["-C", str(self.project.directory), *shlex.split(line)]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        return result.stdout if line.startswith("export") else result.output

    def attempt(self, line):
        try:
            return self.run(line)
        except FlexcastError as refusal:
            return str(refusal)

    def export(self, what, day=DAY):
        return list(csv.DictReader(io.StringIO(self.run(f"export {what} --day {day}"))))

    def column(self, what, name, day=DAY):
        return np.array([float(row[name] or "nan") for row in self.export(what, day)])

    def orders(self, market="day-ahead", day=DAY):
        (orders,) = json.loads(self.run(f"export bids --day {day} --market {market}"))
        return orders

    def problems(self):
        """What needs a person, as lines that each begin with their check."""
        found = findings(check_health(self.project, self.now), self.project.settings)
        return "\n".join(f"{one.check}: {one.message}" for one in found if one.needs_person)

    def send(self, topic, field, values, day=DAY, part=slice(None), **fields):
        calendar = self.project.calendar
        messages = rows(calendar, calendar.periods_of(day), field, values, **fields)
        send(self.project, topic, messages[part])
        stream(self.project)

    def hook_is(self, up):
        path = self.project.directory / "hook-is-down"
        path.unlink(missing_ok=True) if up else path.touch()

    def taken(self):
        """The ids of the orders that the hook has taken."""
        return sorted(path.name[6:] for path in self.project.directory.glob("taken-*"))


def outcome_kwh(orders, block=0):
    """What hourly day-ahead orders buy with one of their blocks or, with None, without any."""
    kwh = 1000 * np.array([curve["points"][0]["mw"] for curve in orders["curves"]])
    if block is None or not orders["blocks"]:
        return kwh.round(6)
    chosen = orders["blocks"][block % len(orders["blocks"])]
    return (kwh + 1000 * np.array([period["mw"] for period in chosen["periods"]])).round(6)


def fills(orders, prefix):
    """The trades that fill hourly intraday orders whole."""
    return [
        {
            "start": curve["start"],
            "minutes": curve["minutes"],
            "kwh": round(1000 * (curve["points"][0]["mw"] + curve["points"][-1]["mw"]), 6),
            "price_per_mwh": curve["points"][1]["price"],
            "trade_id": f"{prefix}-{curve['start']}",
            "market": orders["market"],
        }
        for curve in orders["curves"]
    ]


@pytest.fixture
def clock(monkeypatch, tmp_path_factory):
    if "prefect" not in sys.modules:
        monkeypatch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        monkeypatch.setenv("DO_NOT_TRACK", "1")
    import_module("flexcast.flows.scheduled_work")
    daily, set_by_the_test = import_module("flexcast.flows.daily"), Clock()
    monkeypatch.setattr(daily, "step", lambda function: function)
    monkeypatch.setattr(daily, "monotonic", lambda: 0.0)
    for name in _FLOWS:
        monkeypatch.setattr(daily, name, getattr(daily, name).fn)
    for module in (import_module(f"flexcast.{name}") for name in _CLOCK_READERS):
        monkeypatch.setattr(module, "datetime", set_by_the_test)
        if hasattr(module, "prefect_api"):
            monkeypatch.setattr(module, "prefect_api", lambda _: nullcontext())
    return set_by_the_test


@pytest.fixture
def new_desk(new_fleet, clock):
    """At 11:00 on the eve of `DAY`, with a hook; keywords are settings."""

    def make(**settings):
        operations = {"submit_command": HOOK} | settings.pop("operations", {})
        patient = {"silent_after_hours": 100} | settings.pop("monitoring", {})
        return Desk(new_fleet(operations=operations, monitoring=patient, **settings), clock)

    return make


@pytest.fixture
def desk(new_desk):
    return new_desk()
