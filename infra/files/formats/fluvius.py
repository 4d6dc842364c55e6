"""Electricity use from Mijn Fluvius, the Flemish meter portal, in Dutch or English."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from sys import intern

from flexcast.infra.files import limits
from flexcast.infra.files.cells.numbers import parse_number
from flexcast.infra.files.cells.units import words
from flexcast.infra.files.layout.statuses import ESTIMATED
from flexcast.infra.files.read_options import DateOrder, DecimalMark
from flexcast.infra.files.table import Exact, Row, RowError, Table, quote
from flexcast.infra.records import Kind

_NAMES = (
    ("ean", "eancode"),
    ("vandatum", "fromdate"),
    ("vantijdstip", "fromtime"),
    ("totdatum", "untildate"),
    ("tottijdstip", "untiltime"),
    ("register",),
    ("volume",),
    ("eenheid", "unit"),
    ("validatiestatus", "validationstatus"),
)
_HEADER = ("asset_id", "date", "start", "end_date", "end", "kwh", "quality")
_SIGNS = {"afname": 1, "offtake": 1, "injectie": -1, "injection": -1}
_NOTHING_USED = ("geen verbruik", "no consumption")
_ESTIMATES = ("geschat", "estimated")


@dataclass(frozen=True, slots=True)
class _Entry:
    number: int
    interval: tuple[str, ...]
    """The meter, and the date and time of the start and of the end."""
    register: str
    kwh: float
    estimated: bool


def translate(table: Table) -> Table | None:
    header = ["".join(words(name)) for name in table.header]
    columns = [i for names in _NAMES for i, name in enumerate(header) if name in names]
    if len(columns) != len(_NAMES) or not all(set(names) & set(header) for names in _NAMES):
        return None

    # A sorted sheet may have an interval's registers far apart, so the rows are held in memory.
    entries = list(
        islice(
            filter(None, (_entry(row, columns) for row in table.rows())),
            limits.MAX_FLUVIUS_ROWS + 1,
        )
    )
    if len(entries) > limits.MAX_FLUVIUS_ROWS:
        raise RowError(
            entries[-1].number,
            f"it is past the limit of {limits.MAX_FLUVIUS_ROWS:,} rows; split it",
        )
    rows = list(_netted(entries))

    return replace(
        table,
        format="Fluvius",
        header=_HEADER,
        rows=lambda: iter(rows),
        timezone="Europe/Brussels",
        date_order=DateOrder.DAY_FIRST,
        kind=Kind.READINGS,
    )


def _entry(row: Row, columns: list[int]) -> _Entry | None:
    """None for reactive energy, which large meters also report."""
    number, cells = row
    if len(cells) <= max(columns):
        raise RowError(number, "the row is cut short")
    *interval, register, volume, unit, status = (intern(cells[i].strip()) for i in columns)
    if unit.lower() == "kvarh":
        return None
    sign = _SIGNS.get("".join(words(register)[:1]))
    if unit.lower() != "kwh" or sign is None:
        found = f"{quote(register)} in {quote(unit)}"
        raise RowError(number, f"{found} is not electricity taken or fed in, in kWh")
    try:
        kwh = parse_number(volume, DecimalMark.COMMA if "," in volume else DecimalMark.POINT)
    except ValueError as error:
        raise RowError(number, f"the volume {quote(volume)} {error}") from None
    if math.isnan(kwh) and (" ".join(words(status)) in _NOTHING_USED or sign < 0):
        kwh = 0.0
    return _Entry(number, tuple(interval), register, sign * kwh, status.lower() in _ESTIMATES)


def _netted(entries: Iterable[_Entry]) -> Iterator[Row]:
    """Offtake less injection. In the repeated hour, each register's second row is the later one."""
    seen: Counter[tuple[tuple[str, ...], str]] = Counter()
    intervals: dict[tuple[tuple[str, ...], int], list[_Entry]] = {}
    for entry in entries:
        seen[entry.interval, entry.register] += 1
        round_ = seen[entry.interval, entry.register]
        intervals.setdefault((entry.interval, round_), []).append(entry)
    for parts in intervals.values():
        kwh = Exact(round(sum(part.kwh for part in parts), 6))
        quality = ESTIMATED if any(part.estimated for part in parts) else ""
        yield parts[0].number, [*parts[0].interval, kwh, quality]
