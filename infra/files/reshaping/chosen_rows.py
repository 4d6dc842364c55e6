"""The rows that --where keeps."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flexcast.infra.files.cells.columns import column_named
from flexcast.infra.files.cells.names import as_it_looks
from flexcast.infra.files.cells.samples import texts_in
from flexcast.infra.files.table import Row, Table, cell_at, listing, quote
from flexcast.models.errors import InvalidInputError


def rows_where(table: Table, conditions: Sequence[tuple[str, str]]) -> Table:
    """Each column must have one of the texts given for it. Case plays no part."""
    wanted: dict[int, set[str]] = defaultdict(set)
    for name, text in conditions:
        column, spelt = column_named(table.header, name, "--where"), _spelling(text)
        if not any(_spelling(cell_at(row, column)) == spelt for _, row in table.rows()):
            raise InvalidInputError(
                f"--where: no row has {quote(text)} in column {quote(name)}; "
                f"the first rows have {listing(texts_in(table, column))}"
            )
        wanted[column].add(spelt)

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            if all(_spelling(cell_at(row, column)) in texts for column, texts in wanted.items()):
                yield number, row

    note = "Only the rows that --where names are read."
    return replace(table, rows=rows, notes=(*table.notes, note)) if wanted else table


def _spelling(text: str) -> str:
    return as_it_looks(text).casefold()
