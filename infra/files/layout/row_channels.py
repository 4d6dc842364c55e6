"""Columns whose cells say which of a meter's channels a row is for, such as "import" or "T2"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from flexcast.infra.files.cells.columns import has_own_columns
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import Phrase, phrase
from flexcast.infra.files.cells.samples import Content, content_of, texts_in
from flexcast.infra.files.layout.value_column import FED_IN, Channel, flow_of, is_part
from flexcast.infra.files.limits import MAX_CHANNELS
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import Table, cell_at, flag, listing, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

_NOT_ELECTRICITY = (
    Meaning.GAS,
    Meaning.NOT_ENERGY,
    Meaning.MAYBE_NOT_ENERGY,
    Meaning.TEMPERATURE,
    Meaning.PRICE,
)
_OF_A_CHANNEL = (
    Meaning.IMPORT,
    Meaning.USE,
    *FED_IN,
    Meaning.TARIFF,
    Meaning.PHASE,
    Meaning.ELECTRICITY,
    Meaning.GAS,
    Meaning.NOT_ENERGY,
)


@dataclass(frozen=True)
class RowChannels:
    columns: tuple[int, ...]
    channels: Mapping[str, Channel]
    """By label. A row whose label is not here holds no electricity."""

    def label(self, row: list[str]) -> str:
        return " ".join(_spelling(cell_at(row, column)) for column in self.columns)


def find_row_channels(
    table: Table, options: ReadOptions, roles: dict[str, int], free: list[int]
) -> RowChannels | None:
    """None where no column tells channels apart; rows that then collide are asked about later."""
    is_named = "channel" in roles
    if is_named:
        columns = [roles["channel"]]
    else:
        columns = [] if "channel" in options.column else [i for i in free if _has_labels(table, i)]
    found = _labels(table, columns)
    if is_named and not found:
        raise InvalidInputError(f"it is past the limit of {MAX_CHANNELS} channels")
    if not found:
        return None
    columns, labels = found
    kept = [label for label in labels if not _is_other(phrase(label))]
    if is_named:
        return RowChannels(tuple(columns), _as_told(kept, list(map(_spelling, options.subtract))))
    if _add_up([phrase(label) for label in kept]):
        return RowChannels(tuple(columns), {label: Channel.named(phrase(label)) for label in kept})
    if len(kept) < len(labels) or any(_is_plainly_fed_in(label) for label in kept):
        name = table.header[columns[0]]
        raise InvalidInputError(
            f"column {quote(name)} tells the rows apart as {listing(labels)}, and it is ambiguous "
            f"how they add up; keep those at the grid with {flag('--where', f'{name}=TEXT')}, "
            f"once for each, or say that it means nothing with --column channel="
        )
    return None


def _has_labels(table: Table, column: int) -> bool:
    if phrase(table.header[column]).meanings == {Meaning.PHASE}:
        return content_of(table, column) is not Content.NOTHING
    labels = [phrase(cell) for cell in texts_in(table, column)]
    flows = {flow_of(label) for label in labels} - {None}
    is_use = any(flow_of(phrase(name)) is Meaning.USE for name in table.header)
    if flows == {Meaning.PRODUCTION} and (is_use or has_own_columns(table.header, Kind.READINGS)):
        return False  # A site of the type "production" does not turn the sign of its consumption.
    return any(label.is_plainly(*_OF_A_CHANNEL) for label in labels)


def _labels(table: Table, columns: list[int]) -> tuple[list[int], list[str]] | None:
    """The columns that have few enough different cells, and the labels that they make."""
    while columns:
        seen: dict[tuple[str, ...], None] = {}
        for _, row in table.rows():
            seen[tuple(_spelling(cell_at(row, column)) for column in columns)] = None
            if len(seen) > MAX_CHANNELS:
                break
        else:
            return columns, [" ".join(cells) for cells in seen]
        counts = [len(set(cells)) for cells in zip(*seen, strict=True)]
        columns = [c for at, c in enumerate(columns) if at != counts.index(max(counts))]
    return None


@lru_cache(maxsize=256)
def _spelling(cell: str) -> str:
    """Labels that differ in case alone, such as "Import" and "import", are one."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", cell).lower().rstrip(".")


def _is_other(label: Phrase) -> bool:
    return label.has(Meaning.GAS, Meaning.NOT_ENERGY) or label.is_plainly(*_NOT_ELECTRICITY)


def _is_plainly_fed_in(label: str) -> bool:
    return any(phrase(part).is_plainly(*FED_IN) for part in (label, *label.split()[:1]))


def _add_up(labels: Sequence[Phrase]) -> bool:
    """Whether each way has one label, or is split into tariffs or phases alone."""
    for is_fed_in in (False, True):
        way = [label for label in labels if (flow_of(label) in FED_IN) == is_fed_in]
        flows = {flow_of(label) for label in way}
        is_split = all(is_part(label) or (label.marks and not label.meanings) for label in way)
        if len(way) > 1 and (len(flows) > 1 or not is_split):
            return False
        if flows & {Meaning.BEHIND_METER, Meaning.STORAGE}:
            return False
    return len({label.unknown for label in labels}) <= 1


def _as_told(labels: list[str], subtracted: Sequence[str]) -> dict[str, Channel]:
    if unknown := [label for label in subtracted if label not in labels]:
        raise InvalidInputError(
            f"--subtract: no rows are for {listing(unknown)}; the channels are {listing(labels)}"
        )
    return {
        label: Channel(is_fed_in=True) if label in subtracted else Channel.named(phrase(label))
        for label in labels
    }
