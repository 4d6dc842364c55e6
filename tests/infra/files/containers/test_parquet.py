import numpy as np
import pandas as pd

HOURS = pd.date_range("2024-10-27 00:00Z", periods=2, freq="h").tz_convert("Europe/Copenhagen")


def test_typed_columns_are_read_exactly(files):
    kwh = np.array([1.234, 0.1], dtype="float32")
    frame = pd.DataFrame({"asset_id": pd.Categorical(["007"] * 2), "start": HOURS, "kwh": kwh})
    assert files.rows("readings", frame.assign(minutes=60).to_parquet()) == [
        ("007", "2024-10-27 00:00", 60, 1.234),
        ("007", "2024-10-27 01:00", 60, 0.1),
    ]


def test_a_wide_frame_takes_its_times_from_the_index(files):
    frame = pd.DataFrame({"pump": [1, 2], "fan": [None, 4.0]}, index=HOURS)
    rows = files.rows("readings", frame.to_parquet(), unit="kWh")
    assert [(asset, kwh) for asset, _, _, kwh in rows] == [("pump", 1), ("pump", 2), ("fan", 4)]


def test_stored_row_numbers_are_no_meter(files):
    frame = pd.DataFrame({"time": HOURS, "pump": [1, 2], "fan": [3, 4]}, index=np.array([5, 9]))
    assert files.values("readings", frame.to_parquet(index=True), unit="kWh") == [1, 2, 3, 4]
