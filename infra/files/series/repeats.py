"""Rows that share an asset and a time but differ in value: corrections, or different things."""

from collections.abc import Iterable

import numpy as np

from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.samples import Content, content_of, texts_in
from flexcast.infra.files.layout.table_layout import Layout
from flexcast.infra.files.series.rows import SHORTEST_DAY_SECONDS, Rows, refuse, run_starts
from flexcast.infra.files.series.spool import sort_keys
from flexcast.infra.files.table import RowError, Table, cell_at, flag, quote
from flexcast.infra.records import Kind

PAIRS_COMPARED = 200
"""Of each piece. A choice: what tells rows apart does so in nearly every pair."""
MOST_CORRECTED = 0.25
"""A choice: where a larger share of rows is overwritten, they are hardly corrections."""
FEWEST_DOUBTED = 3
"""A choice: a short file may well hold a correction or two."""


def check_repeats(
    table: Table, layout: Layout, kind: Kind, pieces: Iterable[Rows], is_own: bool
) -> None:
    pairs: list[tuple[int, int]] = []
    rows = overwritten = 0
    for piece in pieces:
        earlier, later = _overwritten(piece, kind)
        if not is_own:
            _refuse_sums(piece)
        spread = slice(None, None, len(later) // PAIRS_COMPARED + 1)
        pairs += zip(earlier[spread].tolist(), later[spread].tolist(), strict=True)
        rows, overwritten = rows + len(piece), overwritten + len(later)
    if not pairs:
        return
    pairs.sort(key=lambda pair: pair[1])
    is_revised = bool(layout.unread) and _check_unread(table, layout, kind, pairs)
    if not (is_own or is_revised) and overwritten >= max(FEWEST_DOUBTED, MOST_CORRECTED * rows):
        is_dates = content_of(table, layout.time[-1]) is Content.DATES
        raise RowError(
            pairs[0][1],
            f"{overwritten:,} of {rows:,} values have the time of an earlier one, and no column "
            "tells them apart; "
            + (
                "the times are all at midnight, so add a column with the time of day"
                if is_dates
                else "if they are corrections, say so with --later-wins"
            ),
        )


def _refuse_sums(piece: Rows) -> None:
    """A last row for the whole day or month would replace the values that it adds up."""
    rows = piece[~np.isnan(piece["value"])]
    is_sum = (rows["seconds"] >= SHORTEST_DAY_SECONDS) & ~run_starts(rows["key"], rows["time"])
    is_sum &= rows["seconds"] > np.roll(rows["seconds"], 1)
    refuse(rows, is_sum, "it spans the rows before it, as their sum does; remove it")


def _overwritten(piece: Rows, kind: Kind) -> tuple[Rows, Rows]:
    """The numbers of rows, and of those that give them another value."""
    rows = piece[~np.isnan(piece["value"])]
    if not run_starts(rows["key"], rows["time"]).all():
        # Forecasts for one time are told apart by when they were issued.
        issue = np.nan_to_num(rows["extra"]) if kind is Kind.WEATHER else np.zeros(len(rows))
        label = np.zeros(len(rows)) if kind is Kind.TRADES else rows["label"]
        apart = (issue, label, sort_keys(rows))
        order = np.lexsort((rows["number"], *apart))
        rows = rows.take(order)
        repeats = ~run_starts(*(column[order] for column in apart)) & run_starts(rows["value"])
        return rows["number"][np.roll(repeats, -1)], rows["number"][repeats]
    return rows["number"][:0], rows["number"][:0]


def _check_unread(table: Table, layout: Layout, kind: Kind, pairs: list[tuple[int, int]]) -> bool:
    """Refuse rows that an unread column tells apart. Returns whether they are revisions."""
    numbers = {number for pair in pairs for number in pair}
    cells = {
        number: {column: cell_at(row, column) for column in layout.unread}
        for number, row in table.rows()
        if number in numbers
    }
    is_revised = False
    for earlier, later in pairs:
        old, new = cells[earlier], cells[later]
        differing = [column for column in layout.unread if old[column] != new[column]]
        newer = [
            column
            for column in differing
            if phrase(table.header[column]).has(Meaning.REVISION)
            and (len(new[column]), new[column]) > (len(old[column]), old[column])
        ]
        if differing == newer:
            is_revised |= bool(newer)
            continue
        column = min(set(differing) - set(newer), key=lambda c: _telling_rank(table, c))
        raise RowError(
            later,
            f"it has the time of {table.row_word} {earlier} but another value, and column "
            f"{quote(table.header[column])} tells them apart, with {quote(old[column])} and "
            f"{quote(new[column])}; {_advice(table, column, old[column], kind)}",
        )
    return is_revised


def _telling_rank(table: Table, column: int) -> tuple[bool, int, int]:
    """Names before amounts, and then the column with the fewest different cells."""
    is_text = content_of(table, column) is Content.TEXT
    return not is_text, len(texts_in(table, column)), column


def _advice(table: Table, column: int, cell: str, kind: Kind) -> str:
    name, content = table.header[column], content_of(table, column)
    if content is Content.CLOCK or phrase(name).is_plainly(Meaning.HOUR, Meaning.PERIOD):
        return "it seems to be part of the time, so join it to the time of day in one column"
    if content in (Content.MOMENTS, Content.DATES) and kind is Kind.WEATHER:
        return f"if it says when the forecast was made, use {flag('--column', f'issued_at={name}')}"
    if content is not Content.TEXT and not all(map(str.isdigit, texts_in(table, column))):
        return "if the later rows are corrections, say so with --later-wins"
    keep = f"say which rows to read, as with {flag('--where', f'{name}={cell}')}"
    if kind in (Kind.READINGS, Kind.SIGNALS) and phrase(name).has(
        Meaning.POINT, Meaning.METER, Meaning.ID
    ):
        return f"{keep}; or send each as an asset with {flag('--column', f'asset_id={name}')}"
    return keep
