import pytest

from flexcast.infra.files.read_options import DecimalMark


def table(cells, separator=";"):
    rows = [["pump", f"2024-05-06T{hour:02}:00Z", "60", f'"{c}"'] for hour, c in enumerate(cells)]
    return "\n".join(map(separator.join, [["asset_id", "start", "minutes", "kwh"], *rows]))


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["12,5", "3"], ";", [12.5, 3]),
        (["1.234", "2.345,5"], ";", [1234, 2345.5]),
        (["1,234", "2,345.5"], ",", [1234, 2345.5]),
        (["1,234", "0,5"], "\t", [1.234, 0.5]),
        (["1\xa0234,5"], ";", [1234.5]),
        (["1'234.5"], ";", [1234.5]),
        (["1.234", "987"], ",", [1.234, 987]),
        (["−4.5", "(2.5)", "3.5-", "1.5E+2", "１２"], ",", [-4.5, -2.5, -3.5, 150, 12]),
    ],
)
def test_numbers_are_read_as_their_writer_meant(files, cells, separator, expected):
    assert files.values("readings", table(cells, separator)) == expected


@pytest.mark.parametrize(
    ("cells", "separator"),
    [(["1.234", "987"], ";"), (["1.234", "12"], ";"), (["1,234"], ","), (["1,234"], "\t")],
)
def test_a_mark_that_may_set_off_thousands_needs_the_flag(files, cells, separator):
    text = table(cells, separator)
    assert "--decimal" in files.refusal("readings", text)
    read = {files.values("readings", text, decimal=mark)[0] for mark in DecimalMark}
    assert read == {1.234, 1234}


def test_three_decimals_throughout_are_read_as_decimals_and_the_summary_says_so(files):
    text = table(["5,039", "51,476"])
    assert files.values("readings", text) == [5.039, 51.476]
    assert "decimal comma" in files.summary("readings", text)


def test_a_number_far_down_settles_the_mark_for_those_above(files, monkeypatch):
    monkeypatch.setattr("flexcast.infra.files.table.BLOCK_CHARACTERS", 1)
    assert files.values("readings", table(["1.234", "2.000", "3,5"])) == [1234, 2000, 3.5]


def test_two_decimal_marks_in_one_file_are_refused(files):
    assert "line 3" in files.refusal("readings", table(["1,5", "2.5"]))


@pytest.mark.parametrize("cell", ["about 5", "#DIV/0!", "1_000", "inf", "1e13", "5²", "1.2.3"])
def test_what_is_no_usable_number_is_refused_with_its_line(files, cell):
    assert "line 3" in files.refusal("readings", table(["1.5", cell]))


def test_empty_cells_are_missing_and_counted_and_zero_is_a_value(files):
    text = table(["0", "", "n/a", "NaN", "-"])
    assert files.values("readings", text) == [0]
    assert "Left out 4 rows without a value" in files.summary("readings", text)
