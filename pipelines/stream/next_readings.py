"""Find, in slices that came in any order and any number of times, the readings that are next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flexcast.infra.messages.decoding import DeadLetter
from flexcast.infra.store.offsets import slot_of
from flexcast.infra.topics.log import Partition
from flexcast.models.arrays import Bools, Ints
from flexcast.models.metering.windowing import MeterReadings
from flexcast.pipelines.stream.elements import METERING_NEEDS, Slice, is_stored, slots_of
from flexcast.pipelines.stream.split import DEAD_LETTER_SLOT


@dataclass
class NextInLine:
    """What follows on the stored offsets without a gap, each message once."""

    until: dict[Partition, int] = field(default_factory=dict)
    after: dict[Partition, int] = field(default_factory=dict)
    dead_letters: list[DeadLetter] = field(default_factory=list)
    parts: list[tuple[Slice, Bools]] = field(default_factory=list)
    """Slices, and which of their readings are new."""

    def by_asset(self) -> dict[str, MeterReadings]:
        """Each asset's readings, in the order of their offsets."""
        numbers: dict[str, int] = {}
        numbered, columns = [], []
        for part, is_new in self.parts:
            own = [numbers.setdefault(asset_id, len(numbers)) for asset_id in part.asset_ids]
            numbered.append(np.array(own, np.int64)[part.asset[is_new]])
            columns.append([column[is_new] for column in part.readings])
        asset = np.concatenate(numbered)
        order = np.argsort(asset, kind="stable")
        start, end, kwh, reported = (np.concatenate(c)[order] for c in zip(*columns, strict=True))
        stops = np.cumsum(np.bincount(asset, minlength=len(numbers))).tolist()
        return {
            asset_id: MeterReadings(start[a:b], end[a:b], kwh[a:b], reported[a:b])
            for asset_id, a, b in zip(numbers, [0, *stops], stops, strict=False)
            if a < b
        }


def next_in_line(
    slices: Sequence[Slice], stored: Mapping[Partition, Ints], messages: int
) -> tuple[NextInLine, list[Slice]]:
    """About so many messages of one shard's slices, and the slices that must still wait.

    `stored` has each partition's offsets by slot. A slice that they have passed is in neither.
    """
    committed = {partition: int(by_slot.min()) for partition, by_slot in stored.items()}
    taken, waiting = NextInLine(), []
    for part in sorted(slices, key=lambda part: (part.partition, part.span.start)):
        by_slot = stored[part.partition]
        reached = taken.until.get(part.partition, int(by_slot[slots_of(part.shard)].min()))
        if part.span.stop <= reached:
            continue
        is_ready = part.span.start <= reached and is_stored(part.after, METERING_NEEDS, committed)
        if is_ready and messages > 0:
            _take(taken, part, np.maximum(by_slot, reached))
            messages -= part.span.stop - reached
        else:
            waiting.append(part)
    return taken, waiting


def _take(taken: NextInLine, part: Slice, since_by_slot: Ints) -> None:
    slot_of_asset = np.array([slot_of(asset_id) for asset_id in part.asset_ids], np.int64)
    taken.parts.append((part, part.offset >= since_by_slot[slot_of_asset][part.asset]))
    since = since_by_slot[DEAD_LETTER_SLOT]
    taken.dead_letters += (letter for letter in part.dead_letters if letter.offset >= since)
    taken.until[part.partition] = part.span.stop
    taken.after |= {p: max(end, taken.after.get(p, 0)) for p, end in part.after.items()}
