"""What was read from a file, in words for the person who sent it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from flexcast.infra.files.table import listing
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.records import Kind

_KEY_WORDS = {Kind.PRICES: "zone", Kind.IMBALANCE: "zone", Kind.GRID: "group", Kind.TRADES: "trade"}


@dataclass
class Remarks:
    """Gathers what a reader assumed or left out, so that it does neither in silence."""

    notes: dict[str, None] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)

    def note(self, sentence: str) -> None:
        self.notes[sentence] = None

    def skip(self, reason: str, rows: int) -> None:
        """`reason` completes "Left out 3 rows ..."."""
        if rows:
            self.skipped[reason] += rows

    def left_out(self) -> list[str]:
        return [f"{counted(rows, 'row')} {reason}" for reason, rows in self.skipped.items()]

    def sentences(self) -> tuple[str, ...]:
        return (*(f"Left out {part}." for part in self.left_out()), *self.notes)


@dataclass(frozen=True)
class Summary:
    kind: Kind
    format: str
    rows: int
    keys: tuple[str, ...]
    """The assets, the zone or the groups."""
    unit: str
    span: tuple[int, int] | None = None
    minutes: tuple[float, ...] = ()
    """The lengths that the intervals have."""
    value_range: tuple[float, float] | None = None
    """In flexcast's own unit."""
    remarks: tuple[str, ...] = ()

    def describe(self) -> str:
        lines = [f"Read {counted(self.rows, 'row')} of {self.kind} ({self.format})."]
        if self.keys:
            word = _KEY_WORDS.get(self.kind, "asset")
            lines.append(f"{counted(len(self.keys), word)}: {listing(self.keys)}")
        if self.span:
            lengths = ", ".join(f"{minutes:g}" for minutes in self.minutes[:8])
            steps = f", in intervals of {lengths} minutes" if lengths else ""
            lines.append(f"From {format_time(self.span[0])} to {format_time(self.span[1])}{steps}")
        values = "; values from {:g} to {:g}".format(*self.value_range) if self.value_range else ""
        lines.append(f"Unit: {self.unit}{values}")
        return "\n  ".join([*lines, *self.remarks])


def combined(summaries: Sequence[Summary]) -> Summary:
    """One summary for the pieces of a file, or the pages of a download."""
    times = [time for summary in summaries for time in summary.span or ()]
    values = [value for summary in summaries for value in summary.value_range or ()]
    return replace(
        summaries[0],
        rows=sum(summary.rows for summary in summaries),
        keys=tuple(dict.fromkeys(key for summary in summaries for key in summary.keys)),
        span=(min(times), max(times)),
        minutes=tuple(sorted({minutes for summary in summaries for minutes in summary.minutes})),
        value_range=(min(values), max(values)),
        remarks=tuple(dict.fromkeys(text for summary in summaries for text in summary.remarks)),
    )


def counted(number: int, word: str) -> str:
    return f"{number:,} {word}{'' if number == 1 else 's'}"
