import io
from datetime import date, datetime, time

import openpyxl

HEADER = ["asset_id", "start", "minutes", "kwh"]
LOCAL_TEN = datetime.fromisoformat("2024-05-06 10:00")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def test_cells_keep_their_types_and_the_sheet_with_a_table_is_found(files):
    content = workbook(
        About=[["Exported by the portal"]],
        Data=[
            ["May"],
            [],
            HEADER,
            ["007", LOCAL_TEN, 60, 1.234],
            [42, LOCAL_TEN, 60, "2,5"],
            [7, LOCAL_TEN, 60],
        ],
    )
    assert files.rows("readings", content) == [
        ("007", "2024-05-06 08:00", 60, 1.234),
        ("42", "2024-05-06 08:00", 60, 2.5),
    ]


def test_a_date_cell_and_a_time_cell_make_one_time(files):
    content = workbook(Data=[["Date", "Time", "Temperature (°C)"], [date(2024, 5, 6), time(10), 7]])
    assert files.rows("weather", content) == [("2024-05-06 08:00", 7)]


def test_two_likely_sheets_need_the_flag(files):
    content = workbook(
        May=[HEADER, ["a", LOCAL_TEN, 60, 1]], June=[HEADER, ["a", LOCAL_TEN, 60, 2]]
    )
    assert "--sheet" in files.refusal("readings", content)
    assert files.values("readings", content, sheet="June") == [2]


def test_a_refusal_names_the_sheet_and_the_row(files):
    content = workbook(May=[HEADER, [], ["a", LOCAL_TEN, 60, "#REF!"]])
    assert "sheet 'May', row 3" in files.refusal("readings", content)
