"""Reading files in tests: write some content, and get plain rows with ISO times back."""

import json
from datetime import UTC, datetime

import pytest

from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.reader import read_file
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

HEADER = "asset_id,start,minutes,kwh\n"
PROJECT = {"zone": "DK1", "currency": "EUR", "timezone": "Europe/Copenhagen"}


def utc(seconds):
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M}"


def published(project, topic):
    ends = project.log.end_offsets([topic])
    batches = [project.log.read(topic, partition, 0, 100_000) for _, partition in ends]
    return [json.loads(value) for batch in batches for value in batch.values]


class Files:
    """`content` is text, bytes or a path. The options are those of a Danish project by default."""

    def __init__(self, folder):
        self.path = folder / "input"

    def open(self, kind, content, **options):
        path = content
        if isinstance(content, str | bytes):
            path = self.path
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, Kind(kind), ReadOptions(**PROJECT | options))

    def records(self, kind, content, **options):
        with self.open(kind, content, **options) as contents:
            return contents.whole()

    def rows(self, kind, content, **options):
        """(key, UTC start, minutes, value); for weather, (UTC time, °C)."""
        columns = [c.tolist() for c in vars(self.records(kind, content, **options)).values()]
        if kind == "weather":
            rows = zip(*columns[:3], strict=True)
            return [(utc(time), value) for time, name, value in rows if name == "temperature_c"]
        return [(k, utc(s), (e - s) / 60, v) for k, s, e, v in zip(*columns[:4], strict=True)]

    def values(self, kind, content, **options):
        return [row[-1] for row in self.rows(kind, content, **options)]

    def by_time(self, kind, content, **options):
        rows = self.rows(kind, content, **options)
        return {row[0 if kind == "weather" else 1]: row[-1] for row in rows}

    def summary(self, kind, content, **options):
        with self.open(kind, content, **options) as contents:
            return contents.summary.describe()

    def refusal(self, kind, content, **options):
        with pytest.raises(InvalidInputError) as caught:
            self.records(kind, content, **options)
        return str(caught.value)


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path)
