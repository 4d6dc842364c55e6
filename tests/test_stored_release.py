"""A project that an earlier release stored opens whole, and trades on.

Each file in tests/releases holds a small simulated project, and its exports as that release wrote
them. After a change of format, add one with `python -m tests.test_stored_release VERSION`.
"""

import csv
import io
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from flexcast.flows.steps.envelope_publishing import publish_envelopes
from flexcast.infra.project import Project
from flexcast.infra.store import settlements
from flexcast.models.calendar import ONE_DAY
from tests import trading
from tests.projects import send, stream
from tests.trading import DAY, MAX_KW

RELEASES = Path(__file__).with_name("releases")
STORED = "intervals", "prices", "forecasts", "envelopes", "signals", "bills", "dead-letters"


def export(directory, kind):
    return trading.run("-C", directory, "export", kind).stdout


def deliver(project, day):
    for asset_id, max_kw in MAX_KW.items():
        kwh = max_kw * (0.5 + 0.1 * np.sin(np.arange(24) + day.day))
        trading.send_day(project, "readings", "kwh", kwh, day, asset_id=asset_id)


def store_a_release(version):
    with tempfile.TemporaryDirectory() as folder:
        with Project.create(Path(folder), trading.TABLE) as project:
            trading.send_history(project, DAY, days=16)
            trading.trade(project)
            publish_envelopes(project, DAY, False)
            project.log.publish("readings", [(b"pump", b"{")])
            deliver(project, DAY)
            trading.settle(project)
            trading.bid(project, DAY + ONE_DAY)
        for kind in (*STORED, "bids"):
            Path(folder, f"{kind}.export").write_text(export(folder, kind))
        shutil.make_archive(str(RELEASES / version), "zip", folder)


@pytest.fixture(params=sorted(RELEASES.glob("*.zip")), ids=lambda path: path.stem)
def directory(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


def test_every_stored_value_is_exported_as_it_was(directory):
    for kind in STORED:
        then = list(csv.DictReader(io.StringIO((directory / f"{kind}.export").read_text())))
        now = csv.DictReader(io.StringIO(export(directory, kind)))
        assert then
        assert [{column: row[column] for column in then[0]} for row in now] == then
    bids = json.loads((directory / "bids.export").read_text())
    assert json.loads(export(directory, "bids")) == bids


def test_its_last_bid_is_signalled_and_its_models_bid_again(directory):
    with Project.open(directory) as project:
        trading.send_prices(project, DAY + ONE_DAY)
        trading.signal(project, DAY + ONE_DAY)
        assert np.ptp(trading.sent(project, "pump", DAY + ONE_DAY)) > 0
        deliver(project, DAY + ONE_DAY)
        assert json.loads(trading.bid(project, DAY + 2 * ONE_DAY).orders)["blocks"]


def test_its_settled_day_is_not_billed_anew_on_new_terms(directory):
    def amounts():
        with project.store.read() as connection:
            newest = settlements.versions(connection, DAY)[-1]
            return [(b.amount, b.flat_amount) for b in settlements.bills_of(connection, newest)]

    with (directory / "flexcast.toml").open("a") as settings:
        settings.write("[signals]\nflat_price_per_mwh = 120\n")
    with Project.open(directory) as project:
        as_sent = amounts()
        send(project, "assets", [{"asset_id": "pump", "max_kw": 2000, "contract": "spot"}])
        stream(project)
        assert trading.settle(project)[0].version == 1
        assert amounts() == as_sent


if __name__ == "__main__":
    store_a_release(sys.argv[1])
