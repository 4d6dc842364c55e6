"""Whatever the bytes, a reader gives records that the stream accepts, or a clear refusal."""

import io
import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexcast.infra.messages.decoding import Expected, decode
from flexcast.infra.messages.encoding import encode
from flexcast.infra.records import LATEST_TIME, Kind
from flexcast.infra.topics.log import Batch
from flexcast.models.errors import InvalidInputError
from tests.files import Files
from tests.sample_files import OWN, SAMPLES

AWKWARD = [
    *("", " ", "0", "-1", "1e999", "nan", "9" * 30, "1,5", "1.234", "\x00", "²", "٣", "\\ud800"),
    *('"', ",", ";", "\n", "<", "[]", "{}", "null", "true", "Total", "time", "kW", "DK2", "DKK"),
    *("9999-12-31T23:59Z", "0001-01-01", "2024-03-31 02:30", "2024-10-27 02:30", "+99:99", "P1D"),
]
TOKEN = re.compile(rb"[\w.:+-]+|.", re.S)


@st.composite
def damaged(draw, content):
    """The content with a few words replaced, dropped or doubled, and perhaps cut short."""
    tokens = TOKEN.findall(content)
    awkward = st.sampled_from([text.encode() for text in AWKWARD])
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.integers(0, len(tokens) - 1))
        tokens[place] = draw(awkward | st.sampled_from(tokens) | st.binary(max_size=4))
    return b"".join(tokens[: draw(st.none() | st.none() | st.integers(0, len(tokens)))])


@st.composite
def damaged_workbook(draw):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(SAMPLES["xlsx"][1])) as source,
        zipfile.ZipFile(saved, "w") as target,
    ):
        victim = draw(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml"]))
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, draw(damaged(content)) if name == victim else content)
    return saved.getvalue()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return Files(tmp_path_factory.mktemp("files"))


def dead_letters(files, kind, content):
    """What the stream would refuse of the file's records; None if the file itself is refused."""
    try:
        records = files.records(kind, content)
    except InvalidInputError as error:
        if str(error).startswith(str(files.path)) and len(str(error)) < 2000:
            return None
        raise
    keys, values = zip(*encode(Kind(kind), records, "DK1"), strict=True)
    count = len(keys)
    batch = Batch(kind, 0, list(range(count)), list(keys), list(values), [0] * count, count)
    return decode(batch, Expected("DK1", "EUR", now=LATEST_TIME))[1]


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_is_read_and_accepted_by_the_stream(files, name):
    assert dead_letters(files, *SAMPLES[name]) == []


@pytest.mark.parametrize("name", SAMPLES)
@given(data=st.data())
def test_a_damaged_file_gives_usable_records_or_a_refusal(files, name, data):
    kind, content = SAMPLES[name]
    content = data.draw(damaged(content.encode() if isinstance(content, str) else content))
    assert not dead_letters(files, kind, content)


@given(damaged_workbook())
def test_a_workbook_with_damaged_parts_gives_usable_records_or_a_refusal(files, content):
    assert not dead_letters(files, "weather", content)


@given(
    st.sampled_from(list(Kind)),
    st.sampled_from([b"", b"{", b"<", b"PAR1", b"PK\x03\x04", b"\x1f\x8b", b"\xff\xfe"]),
    st.binary(max_size=200),
)
def test_any_bytes_give_usable_records_or_a_refusal(files, kind, start, rest):
    assert not dead_letters(files, kind, start + rest)


def test_a_missing_file_or_a_folder_is_named(files, tmp_path):
    assert "nothing.csv cannot be read" in files.refusal("readings", tmp_path / "nothing.csv")
    assert "cannot be read" in files.refusal("readings", tmp_path)


@pytest.mark.parametrize(
    ("kind", "option"),
    [("prices", {"asset": "a"}), ("readings", {"minutes": 15}), ("readings", {"sheet": "May"})],
)
def test_a_flag_that_has_no_use_is_refused_and_not_ignored(files, kind, option):
    assert "does not apply" in files.refusal(kind, OWN, **option)
