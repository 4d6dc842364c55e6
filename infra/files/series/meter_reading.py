"""How a file's readings become net use: as energy or running totals, and with which signs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from flexcast.infra.files.cells.columns import bare_name
from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.units import Measure, Unit
from flexcast.infra.files.layout.table_layout import Layout
from flexcast.infra.files.layout.value_column import Channel
from flexcast.infra.files.read_options import Positive, ReadOptions
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.series.netting import net_energy, net_totals, one_way
from flexcast.infra.files.series.rows import Rows
from flexcast.infra.files.series.running_totals import Movement, movements
from flexcast.infra.files.table import Table, listing
from flexcast.models.errors import InvalidInputError


@dataclass(frozen=True)
class Netting:
    channels: Sequence[Channel] = (Channel(),)
    in_one_line: bool = True
    sign: int = 1
    """Of channels that all flow the same way."""

    @property
    def _is_two_way(self) -> bool:
        return len({channel.is_fed_in for channel in self.channels}) > 1

    def of_energy(self, rows: Rows) -> Rows:
        if self._is_two_way:
            return net_energy(rows, self.channels, self.in_one_line)
        if len(self.channels) > 1:
            rows = one_way(rows, self.channels, self.in_one_line)
        if self.sign < 0:
            rows["value"] = 0.0 - rows["value"]  # A zero stays without a sign.
        return rows

    def of_totals(self, pieces: Iterable[Rows]) -> Iterator[Rows]:
        if len(self.channels) == 1 and self.sign > 0:
            return iter(pieces)
        signs = [-1 if self._is_two_way and c.is_fed_in else self.sign for c in self.channels]
        return net_totals(pieces, np.array(signs, dtype=float))


def find_netting(
    layout: Layout, options: ReadOptions, pieces: Callable[[], Iterable[Rows]], remarks: Remarks
) -> Netting:
    channels = layout.channels or [Channel()]
    ways = {channel.is_fed_in for channel in channels}
    if len(ways) > 1 and options.positive:
        raise InvalidInputError("--positive does not apply: it has energy both taken and fed in")
    sign = -1 if options.positive is Positive.PRODUCTION else 1
    if ways == {True} and not options.positive:
        # Some portals write feed-in with its minus sign already.
        sign = -1 if sum(np.nansum(np.sign(piece["value"])) for piece in pieces()) >= 0 else 1
        remarks.note("The values are energy fed in, so they are sent as negative (see --positive).")
    if len(channels) > 1:
        fed_in = sum(channel.is_fed_in for channel in channels)
        remarks.note(
            f"The meter's channels are netted: {len(channels) - fed_in} taken, {fed_in} fed in."
        )
    return Netting(channels, layout.row_channels is None, sign)


def holds_totals(
    table: Table,
    layout: Layout,
    units: Sequence[Unit],
    options: ReadOptions,
    pieces: Iterable[Rows],
) -> bool:
    """Whether the values are running totals. Where names and values disagree, it asks."""
    measures = {unit.measure for unit in units}
    if measures not in ({Measure.ENERGY}, {Measure.REGISTER}):
        return False
    is_total = measures == {Measure.REGISTER}
    if (is_total and options.unit) or any(unit.is_certain for unit in units):
        return is_total
    names = [table.header[column.index] for column in layout.values]
    moves, unit = movements(pieces), units[0].name
    if is_total:
        if moves == {Movement.UP_AND_DOWN}:
            raise InvalidInputError(
                f"{listing(names)} is ambiguous: it is named as a running total, but falls often; "
                f"if each value is its interval's energy, say so with --unit {unit}"
            )
        return True
    has_lengths = bool(options.minutes or layout.end) or "minutes" in layout.roles
    is_stated = bool(options.unit) or has_lengths or not all(map(bare_name, names))
    most = max(moves, default=Movement.UP_AND_DOWN)
    if most is Movement.CERTAINLY_A_TOTAL and Movement.UP_AND_DOWN not in moves and not is_stated:
        return True
    # One of a meter's totals stands still while another counts; one of its flows would be zero.
    take_turns = len(layout.channels) > 1 and min(moves, default=most) is Movement.STANDING < most
    if most >= _least_doubtful(names, options, has_lengths) or (take_turns and not has_lengths):
        raise InvalidInputError(
            f"the values of {listing(names)} are ambiguous: they hardly ever fall; if they are "
            f"running totals, say so with --unit register-{unit} (if not, the unit is "
            f"interval-{unit})"
        )
    return False


def _least_doubtful(names: Sequence[str], options: ReadOptions, has_lengths: bool) -> Movement:
    """The more that says it is each interval's energy, the more it takes to doubt that."""
    if options.unit:
        return Movement.CERTAINLY_A_TOTAL
    if not all(map(bare_name, names)):
        return Movement.FAR_ABOVE_STEPS
    is_named_so = any(phrase(name).has(Meaning.READING) for name in names)
    return Movement.RISING if is_named_so and not has_lengths else Movement.STEADILY_RISING
