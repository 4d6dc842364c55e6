from datetime import date, timedelta

from flexcast.infra.retention import prune
from tests.projects import MONDAY, hourly, office, send, stored_forecasts, stored_intervals, stream


def test_only_days_older_than_the_setting_are_deleted_counting_from_the_newest_reading(new_project):
    project = new_project(stream={"retention_days": 40})
    send(project, "assets", [{"asset_id": "pump", "max_kw": 100}])
    send(project, "readings", hourly("pump", office(45)))
    stream(project)
    prune(project, now=2_000_000_000)
    assert min(stored_intervals(project)) == ("pump", MONDAY + timedelta(days=5))
    assert min(stored_forecasts(project)) == ("pump", date(2024, 4, 6))
