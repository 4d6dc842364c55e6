import numpy as np
import pytest

from flexcast.infra.files.series import spool
from flexcast.infra.files.series.rows import ROW


@pytest.mark.parametrize("keys", [1, 3, 400])
@pytest.mark.parametrize("order", ["shuffled", "rising", "falling"])
def test_small_pieces_come_out_as_one_stable_sort_would(tmp_path, monkeypatch, keys, order):
    monkeypatch.setattr(spool, "RUN_ROWS", 128)
    monkeypatch.setattr(spool, "SAMPLE_STRIDE", 4)
    random = np.random.default_rng(keys)
    rows = np.zeros(3000, ROW)
    rows["number"] = np.arange(len(rows))
    rows["key"] = random.integers(keys, size=len(rows))
    times = random.integers(4_000_000_000, 4_000_000_900, len(rows))
    rows["time"] = {"shuffled": times, "rising": np.sort(times), "falling": -np.sort(-times)}[order]
    disk = spool.Spool(tmp_path / "rows")
    for block in np.array_split(rows, 60):
        disk.add(block)

    pieces = list(disk.pieces())

    expected = sorted(rows.tolist(), key=lambda row: (row[5], row[1]))
    assert np.concatenate(pieces).tolist() == expected
    assert max(map(len, pieces)) < 3 * 128
