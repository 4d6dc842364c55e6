"""Local times that the spring change skips, and those that the autumn change repeats."""

import numpy as np

from flexcast.infra.files import limits
from flexcast.infra.files.read_options import ClockChange, Stamp
from flexcast.infra.files.read_summary import Remarks
from flexcast.infra.files.series.rows import ROW, Rows, refuse, run_starts
from flexcast.infra.files.table import RowError
from flexcast.models.arrays import Bools, Ints


class ClockChanges:
    """Holds back the rows of a repeated hour until the file has shown which way it runs."""

    def __init__(self, timezone: str | None, choice: ClockChange | None, remarks: Remarks) -> None:
        self._timezone, self._choice, self._remarks = timezone, choice, remarks
        self._at_jump = [np.zeros(0, ROW)]
        self._held: list[tuple[Rows, Ints]] = []
        self._held_rows = 0
        # For each key: its latest time, and how often the next one was later and earlier.
        self._steps = np.zeros((3, 0), np.int64)

    def pass_on(self, rows: Rows, shift: Ints) -> Rows:
        """The rows whose time is certain. Call it in file order."""
        self._count_steps(rows)
        if not shift.any():
            return rows
        # An interval may end at 02:00 on the day that the clock jumps from there.
        at_jump = (shift < 0) & (rows["time"] % 3600 == 0)
        self._at_jump.append(rows[at_jump])
        self._leave_out_skipped(rows[(shift < 0) & ~at_jump])
        self._hold(rows[shift > 0], shift[shift > 0])
        return rows[shift == 0]

    def release(self, stamp: Stamp) -> Rows:
        """The rows held back, now that it is known what their times mark."""
        at_jump = np.concatenate(self._at_jump)
        if stamp is Stamp.END:
            return np.concatenate([at_jump, self._repeated_hours()])
        self._leave_out_skipped(at_jump)
        return self._repeated_hours()

    def _leave_out_skipped(self, rows: Rows) -> None:
        valued = ~np.isnan(rows["value"])
        if self._choice is not ClockChange.SKIP:
            cause = (
                f"the time does not exist in {self._timezone}, where the clock skipped it; name "
                "the right zone with --timezone, or leave such rows out with --clock-change skip"
            )
            refuse(rows, valued, cause)
        self._remarks.skip("at a time that the clock skipped", int(valued.sum()))

    def _repeated_hours(self) -> Rows:
        """Each row placed in the first or the second round of its hour."""
        rows = np.concatenate([np.zeros(0, ROW), *(rows for rows, _ in self._held)])
        if not len(rows):
            return rows
        shift = np.concatenate([shift for _, shift in self._held])
        night = (rows["time"] + shift) // 86_400
        order = np.lexsort((rows["number"], night, rows["label"], rows["key"]))
        rows, shift, night = rows[order], shift[order], night[order]
        starts = np.flatnonzero(run_starts(rows["key"], rows["label"], night))
        keep = np.ones(len(rows), dtype=bool)
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
            second = self._second_round(rows[start:stop])
            if second is None:
                keep[start:stop] = False
            else:
                rows["time"][start:stop] += second * shift[start:stop]
        lost = int((~keep & ~np.isnan(rows["value"])).sum())
        self._remarks.skip("in the repeated hour, which file order cannot place", lost)
        return rows[keep]

    def _hold(self, rows: Rows, shift: Ints) -> None:
        self._held.append((rows, shift))
        self._held_rows += len(rows)
        if self._held_rows > limits.MAX_REPEATED_HOUR_ROWS:
            limit = f"{limits.MAX_REPEATED_HOUR_ROWS:,}"
            cause = f"it is past the limit of {limit} local times in a repeated hour; use UTC"
            raise RowError(int(rows["number"][-1]), cause)

    def _count_steps(self, rows: Rows) -> None:
        if not len(rows):
            return
        order = np.argsort(rows["key"], kind="stable")
        key, time = rows["key"][order], rows["time"][order]
        if key[-1] >= self._steps.shape[1]:
            self._steps = np.pad(self._steps, ((0, 0), (0, int(key[-1]) + 1)))
        latest, later, earlier = self._steps
        before = np.where(run_starts(key), latest[key], np.roll(time, 1))
        np.add.at(later, key, (before > 0) & (time > before))
        np.add.at(earlier, key, (before > 0) & (time < before))
        ends = np.roll(run_starts(key), -1)
        latest[key[ends]] = time[ends]

    def _second_round(self, rows: Rows) -> Bools | None:
        """Which of one key's rows in one repeated hour came after the change; None to drop all."""
        _, later, earlier = self._steps[:, rows["key"][0]]
        second = None
        if later >= 3 * earlier:
            second = _after_restart(rows)
        elif earlier >= 3 * later and (second := _after_restart(rows[::-1])) is not None:
            second = second[::-1]
        if second is not None or self._choice is ClockChange.SKIP or np.isnan(rows["value"]).all():
            return second
        if self._choice is None:
            raise RowError(
                int(rows["number"][0]),
                f"the time is ambiguous: it came twice in {self._timezone}, and the order of the "
                "rows does not tell which is meant; choose with --clock-change first, second or "
                "skip, or name the right zone with --timezone",
            )
        return np.full(len(rows), self._choice is ClockChange.SECOND)


def _after_restart(rows: Rows) -> Bools | None:
    """For rows written oldest first: each time has two values, or the clock goes back once.

    The two may be there again and again, as they are in downloads that overlap.
    """
    times = rows["time"]
    counts = np.unique(times, return_counts=True)[1]
    if (counts == counts[0]).all() and counts[0] % 2 == 0:
        by_time = np.argsort(times, kind="stable").reshape(len(counts), -1)
        turn = np.arange(counts[0])
        for second in (turn % 2 == 1, turn >= counts[0] // 2):
            rounds = rows["value"][by_time[:, second]], rows["value"][by_time[:, ~second]]
            if all((values[:, 1:] == values[:, :1]).all() for values in rounds):
                return np.isin(np.arange(len(times)), by_time[:, second])
    restarts = np.flatnonzero(np.diff(times) <= 0)
    return np.arange(len(times)) > restarts[0] if len(restarts) == 1 else None
