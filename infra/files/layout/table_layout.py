"""Which columns of a table hold its times and values, and in which unit."""

from dataclasses import dataclass
from itertools import pairwise

from flexcast.infra.files.cells.columns import named_roles
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.numbers import rough_numbers
from flexcast.infra.files.cells.samples import Content, content_of, texts_in
from flexcast.infra.files.cells.units import split_unit
from flexcast.infra.files.layout.column_units import header_unit, with_unit
from flexcast.infra.files.layout.market_columns import market_columns, market_roles
from flexcast.infra.files.layout.meter_columns import meter_columns
from flexcast.infra.files.layout.row_channels import RowChannels, find_row_channels
from flexcast.infra.files.layout.statuses import status_columns
from flexcast.infra.files.layout.time_columns import is_end, roles_of, time_columns
from flexcast.infra.files.layout.value_column import FED_IN, Channel, ValueColumn, flow_of
from flexcast.infra.files.layout.weather_columns import grid_columns, weather_columns
from flexcast.infra.files.read_options import ReadOptions, Stamp
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.table import RowError, Table, cell_at, listing, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError, NoRowsError


@dataclass(frozen=True)
class Layout:
    time: tuple[int, ...]
    """One column, or a date and a time of day."""
    end: tuple[int, ...]
    stamp: Stamp | None
    """None where neither a flag nor a name says; the times themselves may then show it."""
    values: tuple[ValueColumn, ...]
    roles: dict[str, int]
    statuses: tuple[int, ...]
    row_channels: RowChannels | None
    unread: tuple[int, ...]

    @property
    def column_channels(self) -> list[Channel]:
        """One for each column of values, unless each is an asset."""
        return [column.channel for column in self.values[: 1 if self.values[0].key else None]]

    @property
    def channels(self) -> list[Channel]:
        """What a meter's net use is made of: each column's channel, for each label in the rows."""
        in_rows = self.row_channels.channels.values() if self.row_channels else [Channel()]
        return [
            Channel(row.is_fed_in or column.is_fed_in, row.is_phase or column.is_phase)
            for row in in_rows
            for column in self.column_channels
        ]


def find_layout(table: Table, kind: Kind, options: ReadOptions, remarks: Remarks) -> Layout:
    roles = roles_of(table, kind, options)
    if not table.sample.rows:
        raise NoRowsError("it has a header but no rows")
    time, end = time_columns(table, roles)
    if end and options.stamp:
        raise InvalidInputError("--stamp does not apply: the rows give both their start and end")
    if kind in (Kind.PRICES, Kind.IMBALANCE):
        roles = market_roles(table, roles, options) | roles
    if kind in (Kind.READINGS, Kind.SIGNALS) and not options.wide:
        _settle_asset_role(table, roles, time, kind, options)
    statuses = [roles["quality"]] if "quality" in roles else []
    if kind is Kind.READINGS and not options.wide and "quality" not in options.column:
        statuses += status_columns(table, _free(table, roles))
    free = [i for i in _free(table, roles) if i not in statuses]
    values = _value_columns(table, kind, options, roles, free)
    free = sorted(set(free) - {value.index for value in values})
    rows = None
    if kind is Kind.READINGS and table.kind is None:
        rows = find_row_channels(table, options, roles, free)
    unread = tuple(i for i in free if not (rows and i in rows.columns) and i != roles.get("unit"))
    if unread:
        read = listing([table.header[value.index] for value in values])
        names = listing([table.header[i] for i in unread])
        remarks.note(f"Values are from {read}. Columns not read: {names}.")
    stamp = options.stamp or _named_stamp(table, roles, time, end)
    layout = Layout(time, end, stamp, tuple(values), roles, tuple(statuses), rows, unread)
    if kind is Kind.READINGS and not options.positive:
        _check_titles(table, layout)
    if kind is Kind.TRADES:
        _check_sales(table, layout)
    return layout


def _free(table: Table, roles: dict[str, int]) -> list[int]:
    return sorted(set(range(len(table.header))) - set(roles.values()))


def _named_stamp(
    table: Table, roles: dict[str, int], time: tuple[int, ...], end: tuple[int, ...]
) -> Stamp | None:
    if end or phrase(table.header[time[-1]]).has(Meaning.START):
        return Stamp.START
    is_ends = time[-1] in (roles.get("end"), roles.get("end_date"))
    return Stamp.END if is_ends or is_end(table.header[time[-1]]) else None


def _value_columns(
    table: Table, kind: Kind, options: ReadOptions, roles: dict[str, int], free: list[int]
) -> list[ValueColumn]:
    """With their units. A column of units is added to `roles`, whatever its name."""
    if kind is Kind.GRID:
        return grid_columns(table, free)
    if kind is Kind.WEATHER:
        return weather_columns(table, options, roles, free)
    if kind is Kind.READINGS:
        values = meter_columns(table, options, roles, free)
    else:
        values = market_columns(table, kind, options, roles, free)
    if not values[0].unit and "unit" not in {*roles, *options.column}:
        units = (i for i in free if _holds_units(table, i, kind))
        if (found := next(units, None)) is not None:
            roles["unit"] = found
    return [with_unit(value, table, kind, options, "unit" in roles) for value in values]


def _holds_units(table: Table, column: int, kind: Kind) -> bool:
    """Alone, or within a label such as "Active import (kW)"."""
    cells = [cell for cell in texts_in(table, column) if len(cell) > 1]
    return any(header_unit(cell, kind) and not any(map(str.isdigit, cell)) for cell in cells)


def _settle_asset_role(
    table: Table, roles: dict[str, int], time: tuple[int, ...], kind: Kind, options: ReadOptions
) -> None:
    """Find the column of ids by its words; and do not take row numbers for ids."""
    if "asset_id" in named_roles(kind, options):
        return
    if "asset_id" in roles and _numbers_rows(table, roles["asset_id"], time):
        del roles["asset_id"]
    if "asset_id" in roles or options.asset is not None:
        return
    ids = [
        i for i in _free(table, roles) if _holds_ids(table, i) and not _numbers_rows(table, i, time)
    ]
    for meaning in (Meaning.POINT, Meaning.METER):
        ids = [i for i in ids if phrase(table.header[i]).has(meaning)] or ids
    if len(ids) == 1:
        roles["asset_id"] = ids[0]


def _holds_ids(table: Table, column: int) -> bool:
    title, cells = table.header[column], texts_in(table, column)
    name, content = phrase(title), content_of(table, column)
    of_an_id = {Meaning.POINT, Meaning.METER, Meaning.ID, Meaning.READING, Meaning.NEUTRAL}
    if split_unit(title)[1] or name.marks or not name.meanings <= of_an_id:
        return False
    if not all(cell.strip() for cell in table.sample.cells(column)):
        return False
    if content is Content.TEXT:
        return name.has(Meaning.POINT, Meaning.METER, Meaning.ID) or title.endswith(("id", "ID"))
    is_whole = content is Content.NUMBERS and all(map(str.isdigit, cells))
    is_constant = len(cells) == 1 and name.has(Meaning.METER)
    return is_whole and (name.has(Meaning.POINT, Meaning.ID) or is_constant)


def _numbers_rows(table: Table, column: int, time: tuple[int, ...]) -> bool:
    """Whether its cells count up by one, each with a time of its own."""
    cells = [cell.strip() for cell in table.sample.cells(column)]
    if table.header[column] == "asset_id" or len(cells) < 3:
        return False
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    times = set(zip(*map(table.sample.cells, time), strict=True))
    return len(times) == len(cells) and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def _check_titles(table: Table, layout: Layout) -> None:
    """A line above the header may be all that says that the values are feed-in, or gas."""
    names = [phrase(table.header[value.index]) for value in layout.values]
    if layout.row_channels or any(channel.is_fed_in for channel in layout.channels):
        return
    cells = [cell.strip() for row in table.preamble for cell in row if cell.strip()]
    said = {cell: phrase(cell) for cell in cells}
    if any(name.is_plainly(Meaning.IMPORT) for name in [*names, *said.values()]):
        return
    for cell, title in said.items():
        is_fed_in = flow_of(title) in FED_IN and not title.has(Meaning.REVISION, Meaning.DATE)
        # "Export" alone is what a download is called.
        if is_fed_in and not title.unknown and "export" not in cell.lower():
            raise InvalidInputError(
                f"its title says {quote(cell)}; if the values are energy fed in, send it with "
                "--positive production"
            )
        if title.meanings == {Meaning.GAS} and "value" not in layout.roles:
            raise InvalidInputError(f"its title says {quote(cell)}, and gas is no load")


def _check_sales(table: Table, layout: Layout) -> None:
    """An exchange's list of trades gives sales a side of their own, and no minus sign."""
    for number, row in table.rows() if layout.unread else ():
        is_sale = any(cell_at(row, column).lower() in ("sell", "sale") for column in layout.unread)
        if is_sale and rough_numbers([cell_at(row, layout.values[0].index)])[0] > 0:
            raise RowError(number, "it is a sale, so its volume must have a minus sign")
