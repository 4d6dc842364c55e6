"""The marks on the clock that meters are read at, and how far off them a stamp may be."""

COARSE_MARK_SECONDS = 300
"""Market periods, and the intervals that meters are read at, are multiples of five minutes."""
MARKS_SECONDS = (COARSE_MARK_SECONDS, 60)
MARK_SHARE = 10
"""A stamp within a tenth of the marks' spacing is on its mark. A choice: that covers a logger's
delay, and moves no reading by as much as a minute."""
LONGEST_MOVE_SECONDS = COARSE_MARK_SECONDS // MARK_SHARE
