"""Spread spans of energy over market periods, so that the later of two overlapping spans wins.

A period that one reading covers whole is just its value. Any other keeps its *pieces* in a linked
list, so that a repeat or a correction can replace exactly the time that it covers.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from flexcast.models.arrays import Bools, Codes, Floats, Ints
from flexcast.models.metering.ledger import NEVER
from flexcast.models.metering.quality import Quality

LONGEST_MEASURED_SECONDS = 65 * 60
"""An hourly meter is as good as most get. The five minutes allow for one that is read late."""
PIECES_PER_SPAN = 6
"""At each end, a span can add the period's old value, the far side of a cut piece, and itself."""

START, END, KWH, IS_ESTIMATED = range(4)
_MISSING, _MEASURED = Quality.MISSING.value, Quality.MEASURED.value
_PARTIAL, _ESTIMATED = Quality.PARTIAL.value, Quality.ESTIMATED.value
_STUCK = Quality.STUCK.value


class Sheet(NamedTuple):
    """A ledger while the kernels write on it. Its periods are indexed from 0."""

    first: int
    period_seconds: int
    kwh: Floats
    quality: Codes
    changed: Bools
    newest_piece: Ints
    """By period: the head of its list."""
    pieces: Floats
    older_piece: Ints
    """By piece: the next in its list."""
    piece_count: Ints


@njit(cache=True)
def measured_kwh(sheet: Sheet, index: int) -> float:
    return sheet.kwh[index] if sheet.quality[index] == _MEASURED else np.nan


@njit(cache=True)
def write_period(
    sheet: Sheet, index: int, start: float, end: float, kwh: float, estimated: bool
) -> None:
    """Give one period its share of a span's energy. NaN erases the time that the span covers."""
    opens = float((sheet.first + index) * sheet.period_seconds)
    closes = opens + sheet.period_seconds
    begin, finish = max(start, opens), min(end, closes)
    share = kwh if finish - begin == end - start else kwh * (finish - begin) / (end - start)
    if begin == opens and finish == closes:
        sheet.newest_piece[index] = NEVER
        total, quality = share, _ESTIMATED if estimated else _MEASURED
    else:
        if sheet.newest_piece[index] == NEVER and sheet.quality[index] != _MISSING:
            was_estimated = 1.0 * (sheet.quality[index] == _ESTIMATED)
            add_piece(sheet, index, opens, closes, sheet.kwh[index], was_estimated)
        _cut_out(sheet, index, begin, finish)
        if not np.isnan(share):
            add_piece(sheet, index, begin, finish, share, 1.0 * estimated)
        total, quality = _sum_pieces(sheet, index)
    if np.isnan(total):
        quality = _MISSING
    elif sheet.quality[index] == _STUCK and quality == _MEASURED and total == sheet.kwh[index]:
        quality = _STUCK
    sheet.kwh[index], sheet.quality[index], sheet.changed[index] = total, quality, True


@njit(cache=True)
def add_piece(
    sheet: Sheet, index: int, start: float, end: float, kwh: float, estimated: float
) -> None:
    new = sheet.piece_count[0]
    sheet.piece_count[0] += 1
    piece = sheet.pieces[new]
    piece[START], piece[END], piece[KWH], piece[IS_ESTIMATED] = start, end, kwh, estimated
    sheet.older_piece[new] = sheet.newest_piece[index]
    sheet.newest_piece[index] = new


@njit(cache=True)
def list_pieces(sheet: Sheet) -> Ints:
    """The pieces in use, newest first within each period."""
    order = np.empty(sheet.piece_count[0], np.int64)
    count = 0
    for index in range(len(sheet.kwh)):
        at = sheet.newest_piece[index]
        while at != NEVER:
            order[count] = at
            count += 1
            at = sheet.older_piece[at]
    return order[:count]


@njit(cache=True)
def _cut_out(sheet: Sheet, index: int, begin: float, finish: float) -> None:
    """Take a span out of the period's pieces. What remains of a cut one is a pro-rata estimate."""
    at, newer = sheet.newest_piece[index], NEVER
    while at != NEVER:
        piece, older = sheet.pieces[at], sheet.older_piece[at]
        start, end = piece[START], piece[END]
        if begin <= start and end <= finish:
            if newer == NEVER:
                sheet.newest_piece[index] = older
            else:
                sheet.older_piece[newer] = older
            at = older
            continue
        if start < finish and begin < end:
            rate = piece[KWH] / (end - start)
            if start < begin and finish < end:
                add_piece(sheet, index, finish, end, rate * (end - finish), 1.0)
            piece[START], piece[END] = (start, begin) if start < begin else (finish, end)
            piece[KWH], piece[IS_ESTIMATED] = rate * (piece[END] - piece[START]), 1.0
        at, newer = older, at


@njit(cache=True)
def _sum_pieces(sheet: Sheet, index: int) -> tuple[float, int]:
    kwh = seconds = estimated = 0.0
    at = sheet.newest_piece[index]
    while at != NEVER:
        piece = sheet.pieces[at]
        kwh += piece[KWH]
        seconds += piece[END] - piece[START]
        estimated += piece[IS_ESTIMATED]
        at = sheet.older_piece[at]
    if seconds < sheet.period_seconds:
        return (kwh if seconds else np.nan), _PARTIAL
    return kwh, _ESTIMATED if estimated else _MEASURED
