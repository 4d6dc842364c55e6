import pytest

from tests.files import HEADER


def ids(files, *cells):
    text = HEADER + "".join(f"{cell},2024-05-06T08:00Z,60,1\n" for cell in cells)
    return [row[0] for row in files.rows("readings", text)]


def test_ids_stay_text(files):
    written = ["007", "7", "NA", "1e5", "null", "571313179100066516", "x'); DROP TABLE--", "../a"]
    assert ids(files, *written) == written


def test_padding_and_spreadsheet_wrapping_are_no_part_of_an_id(files):
    assert ids(files, " pump ", '="0042"', "'=1+1", "cafe\u0301") == [
        "pump",
        "0042",
        "=1+1",
        "café",
    ]


@pytest.mark.parametrize("cell", ["", "x" * 201, "a\x1b[0m"])
def test_an_unusable_id_is_refused(files, cell):
    assert "line 2" in files.refusal("readings", f"{HEADER}{cell},2024-05-06T08:00Z,60,1")


def test_an_id_that_a_spreadsheet_rounded_is_pointed_out(files):
    assert "rounded" in files.summary("readings", f"{HEADER}5.71313E+17,2024-05-06T08:00Z,60,1")


def test_spaces_that_look_alike_make_one_id(files):
    text = "asset_id,max_kw\nnorth\xa0pump,1\nnorth pump\u200b,2"
    assert {asset.asset_id for asset in files.records("assets", text)} == {"north pump"}
    assert set(ids(files, "north\xa0pump", "north pump")) == {"north pump"}


def test_an_id_that_is_always_spelt_alike_stays_as_a_project_may_have_stored_it(files):
    assert set(ids(files, "north\xa0pump")) == {"north\xa0pump"}
