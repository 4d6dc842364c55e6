"""One table, saved in the ways that people save it."""

import gzip
import io
import zipfile

import pytest

from tests.files import HEADER

CLEAN = HEADER + "Søndergård,2024-05-06T08:00:00Z,60,1234.5\n007,2024-05-06T09:00:00Z,15,-0.25\n"
ROWS = [("Søndergård", "2024-05-06 08:00", 60, 1234.5), ("007", "2024-05-06 09:00", 15, -0.25)]
BODY = CLEAN.removeprefix(HEADER)


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


SAVED = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(data=CLEAN),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "words in the header": "Asset ID,START,Minutes,Energy (kWh)\n" + BODY,
    "title": "Meter export, May\nExported,2024-06-01\nMeter,all\n\n" + CLEAN,
    "Excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units row": "asset_id,start,minutes,energy\n,,min,kWh\n" + BODY,
    "totals": CLEAN + "Total,,,1234.25\n",
    "joined files": CLEAN.replace("\n007", f"\n{HEADER}007"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_gives_the_same_rows_however_it_was_saved(files, way):
    assert files.rows("readings", SAVED[way]) == ROWS


@pytest.mark.parametrize(("name", "code"), [("Котельная", "cp1251"), ("Łódź", "cp1250")])
def test_another_code_page_is_not_guessed(files, name, code):
    content = CLEAN.replace("Søndergård", name).encode(code)
    assert "line 2" in files.refusal("readings", content)
    assert "--encoding" in files.refusal("readings", content)
    assert files.rows("readings", content, encoding=code)[0][0] == name


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (CLEAN + "\npump,2024-05-06T10:00Z,60,1,5", "line 5: the row has 5 fields"),
        (CLEAN + "pump,2024-05-06T10:00Z,60", "line 4: the row ends before column 'kwh'"),
        (CLEAN.replace("Sø", '"Sø'), "line 2: a quotation mark is not closed"),
        (CLEAN.replace(",15,", ",-15,"), "line 3: column 'minutes'"),
        (CLEAN.replace(",15,", ",,"), "line 3"),
        (HEADER + ",,min,MWh\n" + BODY, "contradicts"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "holds 2 files"),
        (b"%PDF-1.7", "PDF"),
    ],
    ids=range(11),
)
def test_a_refusal_names_the_line_and_the_cause(files, content, cause):
    assert cause in files.refusal("readings", content)


FIRST = "asset_id,start,minutes,kwh\na,2024-05-06T08:00Z,15,1\n"


def test_joined_files_lose_no_rows(files):
    second = "asset_id,start,minutes,kwh\na,2024-05-06T08:15Z,15,2\n"
    assert files.values("readings", f"\ufeff{FIRST}\ufeff{second}") == [1, 2]
    assert "line 3" in files.refusal("readings", FIRST + second.replace("kwh", "kw"))


def test_a_title_may_be_wider_than_the_header_and_have_its_words(files):
    title = "“Export” ©,From,To,Site,Name,Unit\n"
    assert files.values("readings", (title + FIRST).encode("cp1252")) == [1]


def test_lines_that_a_spreadsheet_saved_as_one_cell_are_split(files):
    assert files.values("readings", "".join(f'"{line}"\n' for line in FIRST.split())) == [1]
