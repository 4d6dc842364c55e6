import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from flexcast.cli.app import app
from flexcast.models.errors import InvalidInputError
from tests.files import HEADER, published
from tests.projects import stream

READINGS = HEADER + "".join(f"007,2024-05-06 {hour}:00,60,{hour}\n" for hour in (12, 11, 10))


def send(project, kind, content, *flags):
    arguments = ["-C", str(project.directory), "send", kind, "-", *flags]
    return CliRunner().invoke(app, arguments, input=content)


def test_packed_standard_input_is_published_oldest_first_and_summarised(new_project):
    project = new_project()

    result = send(project, "readings", gzip.compress(READINGS.encode()))

    assert published(project, "readings") == [
        {"asset_id": "007", "start": f"2024-05-06T{h - 2:02}:00:00Z", "minutes": 60, "kwh": h}
        for h in (10, 11, 12)
    ]
    for fact in ("3 rows", "1 asset: '007'", "T08:00:00Z to 2024-05-06T11:00:00Z", "Unit: kWh"):
        assert fact in result.stdout


def test_a_dry_run_says_the_same_and_publishes_nothing(new_project):
    project = new_project()
    *dry, verdict = send(project, "readings", READINGS, "--dry-run").stdout.splitlines()
    assert (published(project, "readings"), verdict) == ([], "Dry run: nothing was published.")
    assert send(project, "readings", READINGS).stdout.splitlines()[:-1] == dry


def test_batched_puts_a_run_of_readings_in_one_message(new_project):
    project = new_project()
    send(project, "readings", READINGS, "--batched")
    assert [message["kwh"] for message in published(project, "readings")] == [[10, 11, 12]]


def test_flags_settle_all_that_a_table_leaves_open(new_project):
    project = new_project()
    flags = (
        "--column value=Wirk --unit W --asset pump --timezone UTC --minutes 30 --stamp end "
        "--date-order mdy --decimal comma --encoding cp1250"
    )
    send(
        project,
        "readings",
        "Čas;Wirk;Blind\n03/04/2024 10:30;2.000;7".encode("cp1250"),
        *flags.split(),
    )
    assert published(project, "readings") == [
        {"asset_id": "pump", "start": "2024-03-04T10:00:00Z", "minutes": 30, "kwh": 1}
    ]


def test_a_fault_anywhere_in_a_file_is_named_and_publishes_nothing(new_project, monkeypatch):
    monkeypatch.setattr("flexcast.infra.files.table.BLOCK_CHARACTERS", 50)
    monkeypatch.setattr("flexcast.infra.files.series.contents.BATCH_ROWS", 2)
    project = new_project()
    good = [f"a{n},2024-05-06T08:00Z,60,1" for n in range(20)]
    faults = ["z,never,60,1", "z,2024-05-06T08:00Z,60,1e99", "z,2024-10-27 02:00,60,1", "z,1"]

    @settings(max_examples=20)
    @given(st.integers(0, len(good)), st.sampled_from(faults))
    def check(place, fault):
        result = send(
            project, "readings", HEADER + "\n".join([*good[:place], fault, *good[place:]])
        )
        assert isinstance(result.exception, InvalidInputError)
        assert f"standard input, line {place + 2}:" in str(result.exception)
        assert published(project, "readings") == []

    check()


@pytest.mark.parametrize(("zone", "count"), [("DK1", 1), ("DK2", 0)])
def test_prices_are_held_against_the_projects_zone(new_project, zone, count):
    project = new_project(zone=zone)
    result = send(project, "prices", "zone,start,minutes,price_per_mwh\ndk1,2024-05-06T08:00Z,60,0")
    assert (len(published(project, "prices")), result.exit_code) == (count, 1 - count)


def test_unregistered_assets_are_named_with_both_ways_to_register(new_project):
    project = new_project()
    said = send(project, "readings", READINGS).stdout
    assert "Not registered, so without forecasts: '007'" in said
    assert "--register" in said
    assert published(project, "assets") == []


def test_register_never_replaces_a_registration_stored_or_waiting(new_project):
    project = new_project()
    send(project, "assets", "asset_id,max_kw\nstored,500")
    stream(project)
    send(project, "assets", "asset_id,max_kw\nwaiting,500")
    powers = {"stored": 1, "waiting": 1, "new": 12.3, "idle": 0}
    text = HEADER + "".join(f"{a},2024-05-06T08:00Z,60,{kwh}\n" for a, kwh in powers.items())

    send(project, "readings", text, "--register", "--dry-run")
    said = send(project, "readings", text, "--register").stdout

    ratings = [(asset["asset_id"], asset["max_kw"]) for asset in published(project, "assets")]
    assert sorted(ratings) == [("new", 13), ("stored", 500), ("waiting", 500)]
    assert "'new' 13 kW" in said
    assert "without forecasts: 'idle'" in said
