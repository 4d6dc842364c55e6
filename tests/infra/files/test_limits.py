import gzip

import pytest

from flexcast.infra.files import limits
from tests import sample_files as samples
from tests.files import HEADER

TWO_ASSETS = HEADER + "a,2024-10-27 02:00,60,1\nb,2024-10-27 02:00,60,1\n"


@pytest.mark.parametrize(
    "make",
    [
        lambda: HEADER + "x" * 1_000_001,
        lambda: HEADER + "x" * 200_000,
        lambda: f"time,{'x' * 501}\n2024-05-06T08:00Z,1",
        lambda: "a," * 50_001,
        lambda: "[" * 100_000,
        lambda: "<a>" * 100_000,
        lambda: gzip.compress(b"\n" * 60_000_000, 6),
        lambda: HEADER + "a,2024-05-06T08:00Z,46081,1",
        lambda: HEADER + "a,2100-01-01T00:00Z,60,1",
    ],
    ids=["line", "field", "column", "columns", "json", "xml", "unpacked", "interval", "year"],
)
def test_input_past_a_limit_is_refused(files, make):
    assert "limit" in files.refusal("readings", make())


@pytest.mark.parametrize(
    ("limit", "kind", "content"),
    [
        ("MAX_FILE_BYTES", "readings", TWO_ASSETS),
        ("MAX_KEYS", "readings", TWO_ASSETS),
        ("MAX_KEYS", "assets", "asset_id,max_kw\na,1\nb,1"),
        ("MAX_REPEATED_HOUR_ROWS", "readings", TWO_ASSETS),
        ("MAX_DOCUMENT_BYTES", *samples.SAMPLES["Enedis"]),
        ("MAX_JSON_VALUES", *samples.SAMPLES["JSON"]),
        ("MAX_DOCUMENT_POINTS", *samples.SAMPLES["ENTSO-E XML"]),
        ("MAX_FLUVIUS_ROWS", *samples.SAMPLES["Fluvius"]),
        ("MAX_WORKBOOK_BYTES", *samples.SAMPLES["xlsx"]),
        ("MAX_WORKBOOK_ROWS", *samples.SAMPLES["xlsx"]),
        ("MAX_PARQUET_VALUES", *samples.SAMPLES["Parquet"]),
    ],
    ids=range(11),
)
def test_each_large_limit_is_enforced(files, monkeypatch, limit, kind, content):
    monkeypatch.setattr(limits, limit, 1)
    assert "limit of" in files.refusal(kind, content)
