import json
import os
import subprocess
import sys
from datetime import date

import pytest

from flexcast.infra.store import settlements
from flexcast.models.errors import FlexcastError
from tests.projects import HOUR, MONDAY, hourly, office, send, stream
from tests.traded_fleet import LAST_DAY, exported, flexcast

CONTRACT = {
    "intervals": "asset_id,start,minutes,kwh,quality",
    "prices": "zone,start,minutes,price_per_mwh",
    "forecasts": "asset_id,issued_at,start,minutes,p10_kwh,p50_kwh,p90_kwh,mean_kwh",
    "models": "asset_id,model,updated_at",
    "envelopes": "asset_id,start,minutes,risk,change_kw,hold_minutes",
    "signals": "asset_id,start,minutes,price_per_mwh",
    "bills": "asset_id,day,kwh,amount,flat_amount",
    "dead-letters": "topic,partition,offset,reason,payload",
}


def command(project, *arguments):
    return [sys.executable, "-m", "flexcast.cli", "-C", project.directory, "export", *arguments]


def test_an_empty_project_gives_the_headers_alone(new_project):
    project = new_project()
    for what, header in CONTRACT.items():
        (line,) = flexcast(project, "export", what).stdout.splitlines()
        assert line.startswith(header)
    assert json.loads(flexcast(project, "export", "bids").stdout) == []


def test_intervals_are_graded_and_have_no_row_without_data(new_project):
    project = new_project()
    send(project, "assets", [{"asset_id": "a", "max_kw": 10}])
    part = {"asset_id": "a", "start": "2024-04-01T05:00:00Z", "minutes": 15, "kwh": 0.5}
    readings = [*hourly("a", [0, -3.25, 9000]), *hourly("a", [0.1 + 0.2], MONDAY + 4 * HOUR), part]
    send(project, "readings", [*hourly("stranger", [9000]), *readings])
    stream(project)
    assert flexcast(project, "export", "intervals").stdout.splitlines()[1:] == [
        "a,2024-04-01T00:00:00Z,60,0.0,measured",
        "a,2024-04-01T01:00:00Z,60,-3.25,measured",
        "a,2024-04-01T02:00:00Z,60,9000.0,over_max_kw",
        "a,2024-04-01T04:00:00Z,60,0.3,measured",
        "a,2024-04-01T05:00:00Z,60,0.5,partial",
        "stranger,2024-04-01T00:00:00Z,60,9000.0,measured",
    ]


def test_prices_come_in_the_projects_periods_and_zero_is_a_price(new_project):
    project = new_project()
    quarters = {"start": "2024-04-01T00:00:00Z", "minutes": 15, "price_per_mwh": [1, 2, 3, -10]}
    hour = {"start": "2024-04-01T02:00:00Z", "minutes": 60, "price_per_mwh": 0}
    send(project, "prices", [{"zone": "DK1", **row} for row in (quarters, hour)])
    stream(project)
    assert flexcast(project, "export", "prices").stdout.splitlines()[1:] == [
        "DK1,2024-04-01T00:00:00Z,60,-1.0",
        "DK1,2024-04-01T02:00:00Z,60,0.0",
    ]


@pytest.mark.parametrize("what", ["intervals", "forecasts", "signals"])
def test_a_day_is_local_and_whole_across_the_clock_change(traded, what):
    rows = exported(traded, what, "--asset", "tower", "--day", LAST_DAY)
    assert {row["asset_id"] for row in rows} == {"tower"}
    starts = [row["start"] for row in rows]
    assert (len(starts), starts[0]) == (25, "2024-10-26T22:00:00Z")
    assert starts[-1] == "2024-10-27T22:00:00Z"


def test_forecasts_are_issued_at_ten_local_time_the_day_before(traded):
    rows = exported(traded, "forecasts", "--asset", "tower", "--from", LAST_DAY)
    assert sorted({row["issued_at"] for row in rows}) == [
        "2024-10-26T08:00:00Z",
        "2024-10-27T09:00:00Z",
    ]
    assert all(float(r["p10_kwh"]) <= float(r["p50_kwh"]) <= float(r["p90_kwh"]) for r in rows)


def test_models_stand_at_the_meters_time_and_rank_by_flexibility(traded):
    rows = {row["asset_id"]: row for row in exported(traded, "models")}
    assert {row["updated_at"] for row in rows.values()} == {"2024-10-27T23:00:00Z"}
    assert (rows["tower"]["flexible"], rows["'=1+1"]["flexible"]) == ("true", "false")
    assert float(rows["tower"]["size_kw"]) > 50 > float(rows["'=1+1"]["size_kw"])


def test_the_fleets_envelope_adds_what_each_asset_can_hold(traded):
    def at_one_start(*flags):
        rows = exported(traded, "envelopes", "--day", LAST_DAY, *flags)
        return [r for r in rows if (r["start"], float(r["risk"])) == ("2024-10-27T11:00:00Z", 1)]

    most_kw = {}
    for row in at_one_start():
        if int(row["hold_minutes"]) >= 60:
            most_kw[row["asset_id"]] = max(float(row["change_kw"]), most_kw.get(row["asset_id"], 0))
    fleet = [float(r["change_kw"]) for r in at_one_start("--fleet") if r["hold_minutes"] == "60"]
    assert max(fleet) == pytest.approx(sum(most_kw.values()))
    assert max(fleet) > 0


def test_bills_cover_the_metered_energy_and_add_up_to_the_flat_total(traded):
    bills = exported(traded, "bills", "--day", LAST_DAY)
    used_kwh = sum(float(row["kwh"]) for row in exported(traded, "intervals", "--day", LAST_DAY))
    (settled,) = exported(traded, "settlements", "--day", LAST_DAY)
    assert sum(float(bill["kwh"]) for bill in bills) == pytest.approx(used_kwh, abs=0.02)
    assert float(settled["used_kwh"]) == pytest.approx(used_kwh)
    assert sum(float(bill["amount"]) for bill in bills) == pytest.approx(used_kwh * 0.08, abs=0.02)


def test_earlier_settlements_are_shown_only_when_asked_for(new_project):
    project = new_project()
    with project.store.write() as connection:
        for version, amount in ((1, 1.5), (2, 2.0)):
            day = settlements.Settlement(date(2024, 4, 1), version, 0, None, 9, 1, 0, None, None, 0)
            settlements.add(connection, day, [settlements.Bill("a", 9, amount, 1, 0)])
    assert [bill["amount"] for bill in exported(project, "bills")] == ["2.00"]
    assert [b["amount"] for b in exported(project, "bills", "--all-versions")] == ["1.50", "2.00"]
    assert exported(project, "settlements")[0]["saving"] == ""


def test_bids_have_the_markets_form_and_explain_themselves_on_request(traded):
    bids = json.loads(flexcast(traded, "export", "bids").stdout)
    assert [(bid["day"], len(bid["curves"])) for bid in bids] == [
        ("2024-10-26", 24),
        ("2024-10-27", 25),
        ("2024-10-28", 24),
    ]
    assert set(bids[0]) == {"day", "curves", "blocks"}
    (bid,) = json.loads(flexcast(traded, "export", "bids", "--day", LAST_DAY, "--explain").stdout)
    assert {a["asset_id"]: a["metered_until"] for a in bid["assets"]} == dict.fromkeys(
        ("<script>", "=1+1", "tower"), "2024-10-26T08:00:00Z"
    )


def test_nord_pool_bodies_are_for_the_auctions_day(traded, tmp_path):
    periods, start_of = traded.calendar.periods_of(LAST_DAY), traded.calendar.start_of
    contracts = [
        {"id": f"C{p}", "deliveryStart": start_of(p), "deliveryEnd": start_of(p + 1)}
        for p in periods
    ]
    auction = tmp_path / "auction.json"
    auction.write_text(json.dumps({"id": "A", "contracts": contracts}, default=str))
    flags = ("--format", "nordpool", "--auction", auction, "--portfolio", "ours")
    body = json.loads(flexcast(traded, "export", "bids", *flags).stdout)["curve"]
    assert [curve["contractId"] for curve in body["curves"]] == [f"C{p}" for p in periods]
    with pytest.raises(FlexcastError, match="no bid for the day of auction 'A'"):
        flexcast(traded, "export", "bids", *flags, "--day", "2024-10-26")


def test_openadr_events_hold_each_days_signals_per_kwh(traded):
    chosen = ("signals", "--asset", "tower", "--from", LAST_DAY)
    text = flexcast(traded, "export", *chosen, "--format", "openadr", "--program-id", "p1").stdout
    events = json.loads(text)
    assert [(e["programID"], len(e["intervals"])) for e in events] == [("p1", 25), ("p1", 24)]
    per_kwh = [step["payloads"][0]["values"][0] for e in events for step in e["intervals"]]
    sent = [float(row["price_per_mwh"]) / 1000 for row in exported(traded, *chosen)]
    assert per_kwh == pytest.approx(sent)


def test_any_payload_stays_one_cell_of_text(new_project):
    project = new_project()
    payloads = [b"=cmd|' /C calc'!A0", b'a,"b"\r\nc\x00\x1b\xff', None, b"x" * 200_000]
    project.log.publish("readings", [(b"a", payload) for payload in payloads])
    stream(project)
    rows = exported(project, "dead-letters")
    assert [row["payload"] for row in rows] == [
        "'=cmd|' /C calc'!A0",
        'a,"b"\\x0d\nc\\x00\\x1b\\xff',
        "",
        "x" * 32_000,
    ]
    assert [(row["topic"], row["offset"]) for row in rows[2:3]] == [("flexcast.readings", "2")]
    assert rows[3]["payload_bytes"] == "200000"


def test_an_export_sent_back_gives_the_same_ids(new_project, tmp_path):
    first, second = new_project(), new_project()
    for asset_id in ("=1+1", "'=x", "-5", 'a,"b"', "@home", "Æbleø"):
        send(first, "readings", hourly(asset_id, [1, 2]))
    stream(first)
    text = flexcast(first, "export", "intervals").stdout
    assert not any(line.lstrip('"')[0] in "=+-@" for line in text.splitlines())
    (tmp_path / "back.csv").write_text(text, encoding="utf-8")
    flexcast(second, "send", "readings", tmp_path / "back.csv")
    stream(second)
    assert flexcast(second, "export", "intervals").stdout == text


def test_a_closed_pipe_and_a_narrow_locale_are_no_error(new_project):
    project = new_project()
    send(project, "readings", hourly("Ωmega", office(200)))
    stream(project)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    with subprocess.Popen(command(project, "intervals"), env=narrow, **pipes) as process:
        process.stdout.readline()
        assert process.stdout.readline().decode().startswith("Ωmega,")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("readings", "choose from intervals"),
        ("prices --asset tower", "--asset does not apply"),
        ("bids --auction a.json", "--auction does not apply"),
        ("bids --format openadr", "writes json or nordpool"),
        ("bids --format nordpool", "needs --auction"),
        ("intervals --asset towr", "nothing is stored about an asset 'towr'"),
        ("intervals --from 2024-10-02 --to 2024-10-01", "is after"),
        ("intervals --day 2024-10-02 --to 2024-10-03", "either --day"),
        ("intervals --to 9999-12-31", "outside the years"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused_with_its_cause(traded, arguments, cause):
    with pytest.raises(FlexcastError, match=cause):
        flexcast(traded, "export", *arguments.split())
