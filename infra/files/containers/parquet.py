"""Parquet files, read a batch at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flexcast.infra.files import limits
from flexcast.infra.files.containers.unpacking import too_large
from flexcast.infra.files.table import Row, Table
from flexcast.models.errors import InvalidInputError

PARQUET_MAGIC = b"PAR1"
BATCH_VALUES = 100_000
"""A choice that bounds the cells in memory."""


def read_parquet(path: Path) -> Table:
    with _opened(path) as file:
        metadata = file.metadata
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        if sum(group.total_byte_size for group in groups) > limits.MAX_FILE_BYTES:
            raise InvalidInputError(too_large("a file, unpacked", limits.MAX_FILE_BYTES))
        if metadata.num_rows * metadata.num_columns > limits.MAX_PARQUET_VALUES:
            raise InvalidInputError(f"it is past the limit of {limits.MAX_PARQUET_VALUES:,} values")
        header = [field.name for field in file.schema_arrow if _holds_data(field)]
    if not header:
        raise InvalidInputError("the Parquet file has no column of text, numbers or times")
    return Table("Parquet", header, lambda: _rows(path, header), row_word="row")


def _holds_data(field: Any) -> bool:
    """pandas stores its row numbers as a column, which a wide table would take for a meter."""
    is_row_number = field.name.startswith("__index_level_") and str(field.type) == "int64"
    return not is_row_number and not field.type.num_fields


def _rows(path: Path, header: list[str]) -> Iterator[Row]:
    number = 1
    with _opened(path) as file:
        size = max(1, BATCH_VALUES // len(header))
        for batch in file.iter_batches(size, columns=header, use_threads=False):
            columns = [column.cast("string").to_pylist() for column in batch.columns]
            for cells in zip(*columns, strict=True):
                if any(cells):
                    yield number, [cell or "" for cell in cells]
                number += 1


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Imported here because it is slow to load, and most files are text.
    import pyarrow
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            yield file
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InvalidInputError(f"the Parquet file is damaged or cut short ({error})") from None
