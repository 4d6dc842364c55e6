from datetime import date
from itertools import chain

import numpy as np
import pandas as pd
import pytest

from flexcast.flows.steps.forecasting import forecast_fleet, issue_outlooks, outlooks_for
from flexcast.infra.exports.forecasts import baselines, totals
from flexcast.infra.exports.scope import ExportScope
from flexcast.models.learning.outlook import Outlook
from tests.projects import hourly, office, send, stored_forecasts, stream

READINGS = hourly("pump", office(20))
HALLS = {f"hall-{n}": hourly(f"hall-{n}", office(20, seed=n)) for n in range(3)}


def project_with(new_project, *runs):
    project = new_project()
    send(project, "assets", [{"asset_id": name, "max_kw": 100} for name in ("pump", "unmetered")])
    for readings in runs:
        send(project, "readings", readings)
        stream(project)
    return project


def test_a_late_meters_forecast_is_issued_on_demand_and_then_stands(new_project):
    project, day = project_with(new_project, READINGS[: 24 * 14]), date(2024, 4, 17)
    issued = issue_outlooks(project, day)
    assert list(issued) == ["pump"]
    assert issued["pump"].p50_kwh.mean() == pytest.approx(20, abs=1)
    send(project, "readings", READINGS[24 * 14 :])
    assert stream(project).forecasts == 5
    assert issue_outlooks(project, day)["pump"].to_bytes() == issued["pump"].to_bytes()


def test_asking_for_outlooks_stores_nothing(new_project):
    project = project_with(new_project, READINGS)
    before = stored_forecasts(project)
    assert "pump" in outlooks_for(project, date(2024, 4, 25))
    assert stored_forecasts(project) == before


def test_a_day_filled_in_afterwards_is_forecast_without_what_followed_it(new_project):
    following = [message | {"kwh": 4 * message["kwh"]} for message in READINGS[24 * 10 :]]
    day = date(2024, 4, 9)
    backfilled = outlooks_for(project_with(new_project, following, READINGS[: 24 * 10]), day)
    in_order = outlooks_for(project_with(new_project, READINGS), day)
    np.testing.assert_allclose(backfilled["pump"].p50_kwh, in_order["pump"].p50_kwh, rtol=1e-3)


def test_a_meter_silent_for_longer_than_the_history_has_no_outlook(new_project):
    assert outlooks_for(project_with(new_project, READINGS), date(2024, 7, 1)) == {}


class TestTheTotal:
    day = date(2024, 4, 18)

    def registered(self, new_project):
        project = new_project()
        send(project, "assets", [{"asset_id": name, "max_kw": 100} for name in HALLS])
        return project

    def streamed(self, project, *runs):
        for readings in runs:
            send(project, "readings", readings)
            stream(project)
        return project

    def at_once(self, new_project):
        return self.streamed(self.registered(new_project), chain(*HALLS.values()))

    def exported(self, project, export=baselines):
        with project.store.read() as connection:
            table = export(connection, project.settings, ExportScope(last_day=self.day))
            return pd.DataFrame(map(list, table.rows), columns=list(table.header))

    def test_the_exported_means_add_up_to_the_total_and_to_what_is_bid(self, new_project):
        project = self.at_once(new_project)
        means = self.exported(project).astype({"mean_kwh": float}).groupby("start")["mean_kwh"]
        total_kwh = self.exported(project, totals)["mean_kwh"].astype(float)
        bid_kwh = forecast_fleet(project, self.day).baseline_kwh.sum(axis=0)

        np.testing.assert_allclose(means.sum(), total_kwh, atol=1e-4)
        np.testing.assert_allclose(means.sum()[-24:], bid_kwh, atol=1e-4)
        own = Outlook.from_bytes(stored_forecasts(project)["hall-0", self.day].outlook)
        assert (own.mean_kwh != outlooks_for(project, self.day)["hall-0"].mean_kwh).any()

    def test_it_does_not_depend_on_the_order_of_the_meters_or_on_daily_bids(self, new_project):
        by_meter = self.streamed(self.registered(new_project), *HALLS.values())
        by_day = self.registered(new_project)
        for begin in range(0, 20 * 24, 5 * 24):
            self.streamed(by_day, chain(*(r[begin : begin + 5 * 24] for r in HALLS.values())))
            issue_outlooks(by_day, date(2024, 4, 5 + begin // 24))

        pd.testing.assert_frame_equal(self.exported(by_meter), self.exported(by_day))

    def test_corrections_a_bid_and_then_a_newcomer_change_no_issued_mean(self, new_project):
        project = self.at_once(new_project)
        before = self.exported(project)

        self.streamed(project, hourly("hall-0", 1.3 * office(20)))
        issue_outlooks(project, self.day)
        send(project, "assets", [{"asset_id": "newcomer", "max_kw": 100}])
        self.streamed(project, hourly("newcomer", 2 * office(20, seed=9)))

        pd.testing.assert_frame_equal(self.exported(project)[: len(before)], before)

    def test_nothing_is_bought_for_an_asset_that_has_left(self, new_project):
        project = self.at_once(new_project)
        left = {"asset_id": "hall-2", "max_kw": 100, "active_until": "2024-04-18T10:00:00Z"}
        send(project, "assets", [left])
        stream(project)

        means = self.exported(project)["mean_kwh"].astype(float)[-24:]
        total_kwh = self.exported(project, totals)["mean_kwh"].astype(float)[-24:]

        assert (means > 0).tolist() == [True] * 12 + [False] * 12
        assert total_kwh[12:].mean() == pytest.approx(2 * office(1)[10:22].mean(), rel=0.1)
