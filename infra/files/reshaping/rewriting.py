"""A table with some of its columns replaced by others that are made from each row."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from flexcast.infra.files.table import Row, Table


def rewritten(
    table: Table,
    columns: Collection[int],
    names: Sequence[str],
    cells: Callable[[list[str]], list[str]],
) -> Table:
    """The table with the new columns `names` first, and without `columns`."""
    kept = [i for i in range(len(table.header)) if i not in columns]

    def rows() -> Iterator[Row]:
        for number, row in table.rows():
            yield number, cells(row) + [row[i] for i in kept if i < len(row)]

    return replace(table, header=[*names, *(table.header[i] for i in kept)], rows=rows)
