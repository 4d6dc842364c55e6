"""The daily commands as a user runs them, Prefect included."""

import csv
import io
import os
import socket
import sqlite3
import subprocess
from contextlib import closing

import pytest
from typer.testing import CliRunner

from flexcast.cli.app import app
from flexcast.flows.steps import bidding
from flexcast.models.errors import InvalidInputError, MissingDataError
from tests.trading import DAY, command, published, run, send_day, send_prices


def invoke(project, *arguments):
    """In this process, for what needs no Prefect."""
    words = ["-C", str(project.directory), *map(str, arguments)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


def flow_runs(project):
    with closing(sqlite3.connect(project.directory / "prefect/prefect.db")) as database:
        return database.execute("SELECT name, state_type FROM flow_run ORDER BY created").fetchall()


def test_a_day_is_bid_signalled_and_settled_as_prefect_flows(fleet, tmp_path):
    def flexcast(*arguments):
        done = run("-C", fleet.directory, *arguments, env=os.environ | {"HOME": str(tmp_path)})
        assert done.returncode == 0, done.stderr
        assert all(line.startswith("Warning: ") for line in done.stderr.splitlines())
        return done.stdout

    assert flexcast("bid", "--day", DAY).startswith("Bid for 2024-04-24 (version 1, made)")
    send_prices(fleet)
    assert "cleared against the published prices" in flexcast("signal", "--day", DAY)
    assert flexcast("intraday", "--day", DAY, "--market", "ida1").startswith("ida1 orders for")
    send_day(fleet, "readings", "kwh", range(900, 924), asset_id="pump")
    assert "(version 1)" in flexcast("settle", "--day", DAY)
    assert "Bid for 2024-04-24 (version 2, made)" in flexcast("bid", "--day", DAY, "--replace")
    assert flexcast("refit") == "Refitted 3 of 3 models.\n"
    names, states = zip(*flow_runs(fleet), strict=True)
    assert names[:4] == tuple(f"{name}-{DAY}" for name in ("bid", "signal", "ida1", "settle"))
    assert states == ("COMPLETED",) * 6
    assert not (tmp_path / ".prefect").exists()


def test_two_bids_at_once_are_stored_published_and_submitted_once(new_fleet):
    project = new_fleet(operations={"submit_command": "tee -a submitted"})
    words = command("-C", project.directory, "bid", "--day", DAY)
    both = [subprocess.Popen(words, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    told = [process.communicate()[0] for process in both]
    assert [process.returncode for process in both] == [0, 0]
    assert sorted("made before" in text for text in told) == [False, True]
    assert len(published(project, "bids")) == 1
    assert (project.directory / "submitted").read_text() == bidding.stored_bid(project, DAY).orders


def test_a_failure_inside_a_flow_is_one_line(new_fleet):
    project = new_fleet(operations={"max_bid_mw": 1.0})
    done = run("-C", project.directory, "bid", "--day", DAY)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert done.stderr.startswith("flexcast: the bid for 2024-04-24 is refused")
    assert flow_runs(project) == [(f"bid-{DAY}", "FAILED")]


def test_a_prefect_server_that_is_down_is_one_line(fleet):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}/api"
        done = run("-C", fleet.directory, "refit", env=os.environ | {"PREFECT_API_URL": url})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "of PREFECT_API_URL cannot be used" in done.stderr


@pytest.mark.parametrize("name", ["bid", "signal", "settle"])
def test_mistakes_are_told_before_prefect_starts(new_project, name):
    project = new_project()
    with pytest.raises(MissingDataError, match="the fleet is empty"):
        invoke(project, name, "--day", DAY)
    for day in ("24/04/2024", "2024-02-30", "9999-12-31"):
        with pytest.raises(InvalidInputError, match="--day"):
            invoke(project, name, "--day", day)
    assert not (project.directory / "prefect").exists()


def test_predict_writes_every_asset_and_period_as_csv(fleet, tmp_path):
    path = tmp_path / "signals.csv"
    path.write_text("asset_id,start,minutes,price_per_mwh\npump,2024-04-24T15:00:00Z,180,600\n")
    text = invoke(fleet, "predict", "--day", DAY, "--signals", path).stdout
    rows = {(row["asset_id"], row["start"]): row for row in csv.DictReader(io.StringIO(text))}
    assert text.startswith("asset_id,start,minutes,kwh\noffice,2024-04-23T22:00:00Z,60,")
    assert len(rows) == 72
    dear, usual = (float(rows["pump", f"2024-04-24T{at}:00:00Z"]["kwh"]) for at in ("16", "20"))
    assert dear < 0.7 * usual


def test_predict_takes_a_file_without_rows_for_the_usual_prices(fleet, tmp_path):
    path = tmp_path / "signals.csv"
    path.write_text("asset_id,start,minutes,price_per_mwh\n")
    done = run("-C", fleet.directory, "predict", "--day", DAY, "--signals", path)
    assert len(list(csv.DictReader(io.StringIO(done.stdout)))) == 3 * 24


def test_an_empty_word_does_not_pause_the_fleet_and_erasing_needs_a_yes(fleet):
    with pytest.raises(InvalidInputError, match="the asset's id must be"):
        invoke(fleet, "pause", "")
    assert invoke(fleet, "pause", "--reason", "storm").stdout.startswith("The fleet is paused")
    assert invoke(fleet, "resume").stdout == "The fleet is resumed.\n"
    with pytest.raises(InvalidInputError, match="add --yes"):
        invoke(fleet, "erase", "pump")
    assert invoke(fleet, "erase", "pump", "--yes").stdout.startswith("Erased asset 'pump'")
    assert invoke(fleet, "resend", "--dismiss").stdout == "Dismissed 0 dead letters.\n"
