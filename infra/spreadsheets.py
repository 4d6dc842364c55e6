"""Keeping a user's text from being run as a formula when a CSV file is opened in a spreadsheet.

The mark is a leading apostrophe, as OWASP's page on CSV injection advises. Text that already looks
marked is marked again, so that `unmarked` undoes `marked` for every text.
"""

import re

_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]|'*[\t\r\n]")


def marked(text: str) -> str:
    """The text as a cell of an export."""
    return f"'{text}" if _FORMULA.match(text) else text


def unmarked(cell: str) -> str:
    """The text that `marked` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
