"""The table in a JSON document: a list of objects, wrapped or not, or lists of equal length."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flexcast.infra.files import limits
from flexcast.infra.files.cells.dates import looks_like_time
from flexcast.infra.files.containers.documents import have_field, shaped
from flexcast.infra.files.table import Exact, Table, listing, quote, table_of_entries
from flexcast.models.errors import InvalidInputError

JsonObject = dict[str, Any]
MAX_TIME_CHARACTERS = 64
"""As for a time in a message."""
_ERROR_FIELDS = ("reason", "error_description", "errorText", "message", "detail", "error")


def table_of_json(values: list[Any]) -> Table:
    """A wrapper's texts, such as a unit or a meter's id, go with each row within it."""
    if have_field(values, "records"):
        pages = shaped(values, list[JsonObject], "a data service")
        values = [row for page in pages for row in shaped(page.get("records"), list, "it")]
    wrappers = [_flat(fields) for fields in shaped(values, list[JsonObject], "a table of objects")]
    if len(wrappers) == 1 and not _lists(wrappers[0]):
        if have_field(values, *_ERROR_FIELDS):
            reason = next(values[0][name] for name in _ERROR_FIELDS if name in values[0])
            raise InvalidInputError(f"it is an error reply, not data: {quote(str(reason), 300)}")
        if nested := [name for name, value in values[0].items() if isinstance(value, dict)]:
            raise InvalidInputError(f"it is JSON in no known format: it nests {listing(nested)}")
    objects = [fields for wrapper in wrappers for fields in _unwrapped(wrapper, len(wrappers) > 1)]
    header = list(dict.fromkeys(name for fields in objects for name in fields))
    _check_size(len(header) * len(objects))
    rows = [[_cell(fields.get(name)) for name in header] for fields in objects]
    return replace(table_of_entries("JSON", header, rows, None), header=_short_names(header))


def _flat(fields: JsonObject, prefix: str = "") -> JsonObject:
    flat: JsonObject = {}
    for name, value in fields.items():
        flat |= (
            _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
        )
    return flat


def _lists(fields: JsonObject) -> dict[str, list[Any]]:
    return {name: value for name, value in fields.items() if isinstance(value, list) and value}


def _unwrapped(fields: JsonObject, is_row: bool) -> Iterator[JsonObject]:
    lists = _lists(fields)
    timed = {name: rows for name, rows in lists.items() if _has_time(rows[0])}
    if any(isinstance(rows[0], dict) for rows in timed.values()):
        lists = timed
    elif not lists or (is_row and _has_time(fields) and not timed):
        yield {name: value for name, value in fields.items() if name not in lists}
        return
    rows = _rows_in(lists)
    # A wrapper's numbers and times are about the whole, such as its sum and its start.
    shared = {
        name: value
        for name, value in fields.items()
        if isinstance(value, str) and not isinstance(value, Exact) and not _has_time(value)
    }
    _check_size(len(shared) * len(rows))
    for row in rows:
        for inner in _unwrapped(row, is_row=True):
            yield inner | {name: value for name, value in shared.items() if name not in inner}


def _has_time(value: Any) -> bool:
    """Of several lists the one with times is the table, and a row's own details are none."""
    if isinstance(value, dict):
        return any(map(_has_time, value.values()))
    if isinstance(value, list):
        return bool(value) and _has_time(value[0])
    return isinstance(value, str) and looks_like_time(value[:MAX_TIME_CHARACTERS])


def _rows_in(lists: dict[str, list[Any]]) -> list[JsonObject]:
    tables = {name: rows for name, rows in lists.items() if all(isinstance(r, dict) for r in rows)}
    if len(tables) > 1 and len({tuple(rows[0]) for rows in tables.values()}) == 1:
        return [_flat(row) | {"list": name} for name, rows in tables.items() for row in rows]
    if len(tables) == 1:
        return [_flat(row) for rows in tables.values() for row in rows]
    is_plain = not any(isinstance(value[0], dict | list) for value in lists.values())
    if is_plain and len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    raise InvalidInputError(f"it is JSON in no known format: it nests {listing(list(lists))}")


def _short_names(paths: list[str]) -> list[str]:
    """A wrapper's "energy.unit" is the unit."""
    ends = [path.rpartition(".")[2] for path in paths]
    return [
        end if end.lower() in ("unit", "currency") and ends.count(end) == 1 else path
        for path, end in zip(paths, ends, strict=True)
    ]


def _check_size(values: int) -> None:
    if values > limits.MAX_JSON_VALUES:
        raise InvalidInputError(f"it is past the limit of {limits.MAX_JSON_VALUES:,} values")


def _cell(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)
