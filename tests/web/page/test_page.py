from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from flexcast.actions.feed_tokens import create_tokens
from flexcast.infra.store import schedule
from flexcast.models.backtest.account import Account
from flexcast.models.backtest.references import FleetUse, References
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.market.fees import Fees
from flexcast.web.page import single_file
from flexcast.web.page.backtest import write_backtest_report
from flexcast.web.page.server import serve_page
from tests.projects import hourly, send, stream
from tests.traded_fleet import LAST_DAY, exported, flexcast, settle
from tests.trading import DAY, EVE, send_day, trade

WEEK = ("--from", "2024-10-21")
expect.set_options(timeout=60_000)


@pytest.fixture(params=["served", "file"])
def url(request, traded, tmp_path):
    with ExitStack() as stack:
        served = request.param == "served"
        yield stack.enter_context(serve_page(traded, port=0)) if served else saved(traded, tmp_path)


def saved(project, folder, *flags):
    flexcast(project, "report", folder / "page.html", *flags)
    return (folder / "page.html").as_uri()


def traces(page, figure):
    data = page.locator(f"#{figure} .plot").evaluate("plot => plot.data")
    return {trace.get("name"): trace for trace in data}


def drawn(page, figure, name):
    """{start: value}, as an export spells it. A value is drawn at the middle of its hour."""
    trace = traces(page, figure)[name]
    points = ((x, y) for x, y in zip(trace["x"], trace["y"], strict=True) if y is not None)
    return {f"{datetime.fromtimestamp(x - 1800, UTC):%Y-%m-%dT%H:%M:%SZ}": y for x, y in points}


def summed(rows, column):
    totals = Counter()
    for row in rows:
        totals[row["start"]] += float(row[column])
    assert totals
    return pytest.approx(dict(totals), abs=1e-5)


def pick(page, asset_id):
    page.get_by_role("button", name=asset_id, exact=True).click()
    expect(page.locator("#asset-name")).to_have_text(asset_id)


def listed(page):
    return page.locator("#asset-table .name").all_inner_texts()


def test_the_drawn_values_are_those_of_the_exports(visit, url, traded):
    page, days = visit(url), ("--from", LAST_DAY)
    fleet = {
        ("fleet-energy", "Used"): ("intervals", "kwh"),
        ("fleet-energy", "Baseline"): ("totals", "p50_kwh"),
        ("fleet-price", "Spot"): ("prices", "price_per_mwh"),
    }
    for chart, (what, column) in fleet.items():
        assert drawn(page, *chart) == summed(exported(traded, what, *days), column)
    settled = exported(traded, "settlements")
    assert traces(page, "daily-saving")["Saving"]["y"] == [float(d["saving"]) for d in settled]
    bought = drawn(page, "fleet-energy", "Assumed bought")
    assert "Bought" not in traces(page, "fleet-energy")
    assert sum(list(bought.values())[:25]) == pytest.approx(float(settled[-1]["bought_kwh"]))
    own = {
        ("asset-energy", "Meter"): ("intervals", "kwh"),
        ("asset-energy", "Baseline"): ("forecasts", "p50_kwh"),
        ("asset-signal", "Signal"): ("signals", "price_per_mwh"),
    }
    for asset_id in ("=1+1", "<script>", "tower"):
        pick(page, asset_id)
        for chart, (what, column) in own.items():
            rows = exported(traded, what, "--asset", asset_id, *WEEK)
            assert drawn(page, *chart) == summed(rows, column)


def test_an_assets_promises_and_response_are_those_of_the_exports(visit, traded, tmp_path):
    page = visit(saved(traded, tmp_path))
    pick(page, "tower")
    page.get_by_role("button", name="Risk 1").click()
    rows = exported(traded, "envelopes", "--asset", "tower", "--day", "2024-10-28")
    hours = [int(row["hold_minutes"]) / 60 for row in rows if float(row["risk"]) == 1]
    assert np.transpose(traces(page, "asset-envelope")[None]["z"]).ravel().tolist() == hours
    (model,) = exported(traded, "models", "--asset", "tower")
    lowest_kw = min(traces(page, "asset-step")["Change"]["y"])
    assert lowest_kw == pytest.approx(-float(model["size_kw"]), abs=1e-5)


def test_on_a_phone_it_fits_and_tells_the_projects_time(visit, traded, tmp_path):
    page = visit(saved(traded, tmp_path), width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#days-shown")).to_contain_text("27 Oct 2024")
    area = page.locator("#fleet-price .nsewdrag")
    area.scroll_into_view_if_needed()
    for hour, told in ((2, "02:00 CEST"), (3, "02:00 CET")):
        area.hover(position={"x": area.bounding_box()["width"] * (hour + 0.5) / 49, "y": 20})
        expect(page.locator("#tooltip")).to_contain_text(told)


def test_a_large_fleet_is_searched_sorted_and_partly_drawn(
    visit, new_project, tmp_path, monkeypatch
):
    monkeypatch.setattr(single_file, "MOST_DETAILED_ASSETS", 3)
    project, markup = new_project(), "</script><img src=x onerror=alert(1)>"
    pumps = [{"asset_id": f"pump-{n}", "max_kw": n, "group": markup} for n in range(1, 31)]
    send(project, "assets", pumps)
    send(project, "readings", [*hourly(markup, [1, 2]), *hourly("pump-30", [1, 2, 9000])])
    stream(project)
    page = visit(saved(project, tmp_path, "--asset", markup))
    assert listed(page)[:4] == ["pump-30", markup, "pump-1", "pump-2"]
    expect(page.locator("#verdict")).to_contain_text(markup)
    expect(page.locator("#assets-held")).to_contain_text("charts for 3 of the assets")
    pick(page, markup)
    assert list(drawn(page, "asset-energy", "Meter").values()) == [1, 2]
    pick(page, "pump-1")
    expect(page.locator("#asset-absent")).to_contain_text("no charts for this asset")
    for _ in range(2):
        page.get_by_role("button", name="Max kW").click()
    assert listed(page)[:2] == ["pump-30", "pump-29"]
    page.get_by_role("button", name="Next").click()
    assert listed(page)[0] == "pump-18"
    page.get_by_role("searchbox").fill("PUMP-3")
    assert listed(page) == ["pump-30", "pump-3"]


def test_an_empty_page_says_what_to_send_and_follows_the_project(visit, new_project):
    project = new_project()
    with serve_page(project, port=0) as url:
        page = visit(url)
        expect(page.locator("#steps li").first).to_contain_text("flexcast send assets FILE")
        expect(page.locator("#days")).to_be_hidden()
        send(project, "assets", [{"asset_id": "first", "max_kw": 5}])
        stream(project)
        again = "setInterval(() => document.dispatchEvent(new Event('visibilitychange')), 500)"
        page.evaluate(again)
        expect(page.locator("#asset-name")).to_have_text("first")
        page.close()


def cells(page, table):
    return [row.split("\t") for row in page.locator(f"#{table} tr").all_inner_texts()[1:]]


def test_a_purchase_that_no_trade_shows_is_marked_and_gives_no_margin(visit, traded, tmp_path):
    page = visit(saved(traded, tmp_path))
    assert [row[1] for row in cells(page, "position-table")] == ["Assumed"] * 2
    assert [row[1:3] for row in cells(page, "order-table")] == [
        ["Day-ahead auction", "Assumed cleared"]
    ] * 2
    assert page.locator("#earnings-tiles strong").first.inner_text() == "Not known"


@pytest.mark.parametrize("has_imbalance_prices", [True, False])
def test_a_loss_is_called_one_and_an_unknown_cost_is_no_figure(
    visit, new_project, tmp_path, has_imbalance_prices
):
    """A day of 24 MWh is billed at 80, bought at 100 but for a tenth, and that tenth costs 150."""
    project, day = new_project(), date(2024, 4, 1)
    send(project, "assets", [{"asset_id": "a", "max_kw": 2000, "contract": "fixed"}])
    send_day(project, "prices", "price_per_mwh", 100, day, zone="DK1")
    send_day(project, "trades", "kwh", 900, day)
    send_day(project, "readings", "kwh", 1000 + (np.arange(24) % 2 * 2 - 1), day, asset_id="a")
    send_day(project, "signals", "price_per_mwh", 80, day, asset_id="a")
    if has_imbalance_prices:
        send_day(project, "imbalance", "price_per_mwh", 150, day, zone="DK1")
    stream(project)
    settle(project, day)
    page = visit(saved(project, tmp_path))
    margin, _, _, imbalance = page.locator("#earnings-tiles .tile").all_inner_texts()
    if has_imbalance_prices:
        assert (margin.split()[:3], imbalance.split()[-3:]) == (
            ["Loss", "600", "EUR"],
            ["cost", "120", "EUR"],
        )
        assert traces(page, "daily-margin")["Loss"]["y"] == [-600]
    else:
        assert "Not known" in margin
        assert imbalance.endswith("What it cost is not known")
    assert cells(page, "position-table")[0][1:3] == ["Traded", "21.60"]


def test_a_live_page_shows_the_schedule_and_a_controller_that_is_behind(visit, fleet, tmp_path):
    create_tokens(fleet, ["pump"], EVE)
    trade(fleet)
    with fleet.store.write() as connection:
        due = int(EVE.timestamp())
        lease = {"holder": "here", "watched_since": due - 60, "expires_at": due + 9000}
        connection.execute(schedule.lease_table.insert(), {"id": 1, **lease})
        schedule.record(connection, schedule.DutyRun("bid", DAY, due, due, "done"))
    single_file.write_report(fleet, tmp_path / "page.html", EVE + timedelta(minutes=140))
    page = visit((tmp_path / "page.html").as_uri())
    duties = {row[0]: row[1:] for row in cells(page, "schedule-table")}
    assert duties["Bid in the day-ahead auction"] == ["24 Apr, 11:00", "23 Apr, 11:00", "Done"]
    assert duties["Send customers their prices"][2] == "Overdue since 23 Apr, 13:00"
    expect(page.locator("#verdict")).to_contain_text("1 controller without the latest prices")
    page.get_by_role("searchbox").fill("behind")
    assert listed(page) == ["pump"]


def test_a_backtests_report_leads_with_the_status_quo(visit, traded, tmp_path):
    periods, ones = traded.calendar.periods_of(LAST_DAY), np.ones(25)
    dear_first = np.r_[200.0, np.zeros(24)]
    spot_kwh, none = np.r_[0.0, 1000 * ones[1:]], np.zeros(1)
    rival = Account(Fees(), dear_first, np.nan * ones, spot_kwh, 500 * ones, 0 * ones, none)
    result = BacktestResult(
        strategy="best",
        calendar=traded.calendar,
        periods=periods,
        asset_ids=("<script>",),
        lot_mw=0.1,
        flat_price_per_mwh=80,
        notes=("<b>note</b>",),
        account=replace(
            rival, used_kwh=np.r_[250.0, 1000 * ones[1:]], bought_kwh=np.r_[250.0, 1100 * ones[1:]]
        ),
        status_quo=rival,
        references=References(FleetUse(1000 * ones, none), FleetUse(spot_kwh, none), 500 * ones),
        asset_kwh=np.r_[250.0, 1000 * ones[1:]][None],
        signal_per_mwh=dear_first[None],
    )
    write_backtest_report(result, tmp_path / "single_file.html")
    page = visit((tmp_path / "single_file.html").as_uri())
    gain, total, *shares = page.locator("#score-tiles strong").all_inner_texts()[:4]
    assert (gain[:2], gain[-4:], total[:2], shares) == ("51", "less", "74", ["75.0%", "9.9%"])
    assert traces(page, "total-gain")["best"]["y"] == [pytest.approx(125 - 74)]
    assert {n: t["y"] for n, t in traces(page, "total-saving").items()} == {
        "best": [150],
        "spot": [200],
    }
    assert list(drawn(page, "fleet-energy", "Bought").values()) == [250] + [1100] * 24
    assert page.locator("option, #notes li").all_inner_texts() == ["<b>note</b>", "<script>"]
