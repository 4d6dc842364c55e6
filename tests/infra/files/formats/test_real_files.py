"""The sources' own files. The expected values were read off the files themselves."""

import pytest

# File, kind, zone, rows, and the values at some UTC times.
FILES = [
    ("entsoe-hourly.xml", "prices", "BE", 24, {"2024-10-08 20:00": 57.42, "2024-10-08 21:00": 50}),
    (
        "entsoe-omitted-points.xml",
        "prices",
        "FI",
        192,
        {"2025-10-12 02:45": 0.27, "2025-10-12 03:00": 0.14, "2025-10-12 12:45": 0},
    ),
    ("entsoe-two-auctions.xml", "prices", "DE-LU", 48, {"2024-10-05 23:00": 63.97}),
    (
        "entsoe-old-portal.csv",
        "prices",
        "DK1",
        8760,
        {
            "2022-03-27 00:00": 221.93,
            "2022-03-27 01:00": 214.02,
            "2022-10-30 00:00": 100.20,
            "2022-10-30 01:00": 99.92,
            "2022-10-30 02:00": 98.31,
        },
    ),
    (
        "entsoe-new-portal.csv",
        "prices",
        "FI",
        576,
        {
            "2025-03-30 00:45": 6.92,
            "2025-03-30 01:00": 4.79,
            "2025-10-26 00:45": 2.18,
            "2025-10-26 01:00": 2.54,
            "2025-10-26 01:45": 1.26,
        },
    ),
    ("nordpool-prices.json", "prices", "SE3", 24, {"2024-11-04 23:00": 21.54}),
    ("energinet-spot.csv", "prices", "DK2", 1681, {"2024-11-06 16:00": 549.270020}),
    ("energinet-day-ahead-15min.csv", "prices", "DK2", 399, {"2026-04-12 21:45": 110.199997}),
    ("energinet-imbalance.csv", "imbalance", "DK1", 399, {"2025-03-04 12:00": -4.63}),
    ("open-meteo.csv", "weather", "DK1", 196, {"2023-12-31 23:00": 5.8, "2024-01-09 02:00": -9.6}),
    ("enedis.json", "readings", "FR", 47, {"2024-02-25 23:00": 0.2, "2024-02-26 22:00": 0.66}),
    (
        "fluvius.csv",
        "readings",
        "BE",
        196,
        {
            "2021-10-29 22:00": 0,
            "2021-10-31 00:00": 0.201,
            "2021-10-31 00:45": 0.207,
            "2021-10-31 01:00": 0.202,
            "2021-10-31 01:45": 0.208,
        },
    ),
]


@pytest.mark.parametrize(("name", "kind", "zone", "count", "values"), FILES, ids=range(len(FILES)))
def test_a_real_file_gives_the_values_written_in_it(files, shared, name, kind, zone, count, values):
    read = files.by_time(kind, shared / "formats" / name, zone=zone)
    assert len(read) == count
    assert {time: read[time] for time in values} == values


@pytest.mark.parametrize(("name", "zone"), [("old", "DK1"), ("new", "FI")])
def test_the_portals_intervals_keep_one_length_through_both_changes(files, shared, name, zone):
    rows = files.rows("prices", shared / "formats" / f"entsoe-{name}-portal.csv", zone=zone)
    assert len({minutes for _, _, minutes, _ in rows}) == 1


def test_entsoes_portal_agrees_with_energinet_across_the_autumn_change(files, shared):
    portal = files.by_time("prices", shared / "formats" / "entsoe-old-portal.csv")
    energinet = files.by_time("prices", shared / "data" / "denmark" / "dk1-prices.csv.gz")
    hours = portal.keys() & energinet.keys()
    assert len(hours) > 1600
    assert max(abs(portal[hour] - energinet[hour]) for hour in hours) < 0.011


def test_eloverbliks_production_meter_is_negative(files, shared):
    rows = files.rows("readings", shared / "formats" / "eloverblik.json")
    assert rows[0] == ("5713131791000XXXX1", "2024-02-11 23:00", 60, 0.13)
    assert min(kwh for meter, *_, kwh in rows if meter.endswith("2")) == -0.73


def test_an_error_reply_shows_its_reason(files, shared):
    path = shared / "formats" / "entsoe-error-reply.xml"
    assert "No matching data found" in files.refusal("prices", path)
