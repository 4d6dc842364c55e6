"""Finding the twin whose answer to the prices sent is closest to the meter."""

from itertools import product

import numpy as np
from scipy.optimize import minimize

from flexcast.models.arrays import Floats
from flexcast.models.response.timeline import Novelty, Timeline, routine_of
from flexcast.models.response.twin import design
from flexcast.models.response.twin.design import (
    CAPACITY_KWH,
    CEILING_KW,
    FLOOR_KW,
    KIND,
    KW_PER_C,
    LAG_HOURS,
    MEAN_C,
    NOTICE_PER_MWH,
    POWER_KW,
    ROUTINE_KW,
    SOFTNESS_PER_MWH,
    STORAGE,
    THRESHOLD_PER_MWH,
    WINDOW_HOURS,
)
from flexcast.models.response.twin.prediction import change_kw

_SIZES = [CAPACITY_KWH, POWER_KW, SOFTNESS_PER_MWH, THRESHOLD_PER_MWH]
_TIDES = [design.TIDE_SINE, design.TIDE_COSINE]
_RULE_SIZES = [*_SIZES, WINDOW_HOURS, NOTICE_PER_MWH, LAG_HOURS]
_WINDOWS = {
    design.RULE_AHEAD: (4.0, 11.0, 23.0),
    design.RULE_BEHIND: (8.0, 24.0),
    design.RULE_DAY: (24.0,),
    design.RULE_FADING: (10.0, 24.0, 2000.0),
}
"""The kinds of rule, and the windows in hours that a search may start from."""
TRIAL_ROUNDS = ((0.8, 8), (0.5, 8))
FINAL_ROUNDS = ((0.4, 12), (0.2, 12))
"""For each round of a search: its first step in logarithms, and its runs for each unknown."""
HALF_LIFE_DAYS = 28.0
LARGEST_STEP = 3.0
TIDE_STEP = 0.3
SHEDDING_ADVANTAGE = 0.97
LONGEST_WINDOW_HOURS = 26.0


class TwinFit:
    """One asset's record: mean kW, prices above the usual one, and the days' mean temperatures.

    A twin's room depends on the baseline, and the baseline is what is left when the twin's answer
    is taken out, so rounds of search alternate with new estimates of the baseline.
    """

    def __init__(
        self, kw: Floats, prices: Floats, temperature_c: Floats, timeline: Timeline
    ) -> None:
        self._kw, self._timeline = kw, timeline
        self._prices, self._temperature_c = prices[None], temperature_c[None]
        known = kw == kw
        self._novelty = Novelty(timeline, known)
        day = timeline.day[: len(kw)]
        self._weight = np.exp2((day - day[-1]) / (2 * HALF_LIFE_DAYS))
        recorded_c = temperature_c[np.isfinite(temperature_c)]
        self._mean_c = float(recorded_c.mean()) if len(recorded_c) else 0.0
        self._warmer_c = np.nan_to_num(temperature_c[: len(kw)] - self._mean_c)
        self._new_warmth = self._new(self._warmer_c)
        self._warmth_size = self._new_warmth @ self._new_warmth + 24.0 * timeline.per_hour

    def best(self, swing_per_mwh: float) -> Floats:
        """Try each kind briefly, and search on with the most promising."""
        rule = min(self._rule_starts(swing_per_mwh), key=self.error)
        shedding = min(self._shedding_starts(swing_per_mwh), key=self.error)
        starts = [*self._storage_starts(swing_per_mwh), rule, shedding]
        tried = [self.refine(row, TRIAL_ROUNDS) for row in starts]
        errors = np.array([self.error(row) for row in tried])
        # A store that is never filled mimics shedding, but is wrong about a price that lasts.
        errors[-1] *= SHEDDING_ADVANTAGE
        return self.refine(tried[errors.argmin()])

    def refine(self, row: Floats, rounds: tuple[tuple[float, int], ...] = FINAL_ROUNDS) -> Floats:
        for step, runs in rounds:
            row = self._search(self._with_baseline(row, self._change(row)), step, runs)
        return row

    def error(self, row: Floats) -> float:
        """The squared error that routine and temperature cannot explain."""
        miss = self._new(self._kw - self._change(row))
        return float(miss @ miss - (miss @ self._new_warmth) ** 2 / self._warmth_size)

    def _search(self, row: Floats, step: float, runs: int) -> Floats:
        sizes = {STORAGE: _SIZES, design.SHEDDING: _SIZES[1:]}.get(int(row[KIND]), _RULE_SIZES)
        tides = _TIDES if row[KIND] == STORAGE else []
        unknowns = len(sizes) + len(tides)

        def moved(point: Floats) -> Floats:
            trial, bounded = row.copy(), LARGEST_STEP * np.tanh(point / LARGEST_STEP)
            trial[sizes] *= np.exp(bounded[: len(sizes)])
            trial[tides] = np.tanh(np.arctanh(row[tides]) + TIDE_STEP * bounded[len(sizes) :])
            if row[KIND] != design.RULE_FADING:
                # Past this the error is flat, and a search could not find its way back.
                trial[WINDOW_HOURS] = min(trial[WINDOW_HOURS], LONGEST_WINDOW_HOURS)
            return trial

        simplex = step * np.eye(unknowns + 1, unknowns, -1)
        options = {"initial_simplex": simplex, "maxfev": runs * unknowns}
        found = minimize(
            lambda point: self.error(moved(point)),
            simplex[0],
            method="Nelder-Mead",
            options=options,
        )
        return moved(found.x)

    def _storage_starts(self, swing_per_mwh: float) -> list[Floats]:
        """One that can use its whole range at any time; one held to each hour's own range."""
        always = self._start(STORAGE, hours=2.0)
        always[[SOFTNESS_PER_MWH, THRESHOLD_PER_MWH]] = 0.8 * swing_per_mwh, 0.12 * swing_per_mwh
        hourly = always.copy()
        hour = self._timeline.hour[: len(self._kw)] % 24
        hourly[FLOOR_KW], hourly[CEILING_KW] = always[CEILING_KW], always[FLOOR_KW]
        np.fmin.at(hourly[FLOOR_KW], hour, self._kw)
        np.fmax.at(hourly[CEILING_KW], hour, self._kw)
        return [always, hourly]

    def _rule_starts(self, swing_per_mwh: float) -> list[Floats]:
        """Each kind of window, short and long, on price differences and on ranks."""
        start, rows = self._start(design.RULE_AHEAD, hours=1.2), []
        prices = [SOFTNESS_PER_MWH, THRESHOLD_PER_MWH, NOTICE_PER_MWH]
        styles = ((0.12, 0.35, 10.0), (0.25, 0.8, 10.0), (0.01, 0.04, 0.1))
        windows = [(kind, hours) for kind, lengths in _WINDOWS.items() for hours in lengths]
        for (kind, window_hours), style in product(windows, styles):
            row = start.copy()
            row[[KIND, WINDOW_HOURS, LAG_HOURS]] = kind, window_hours, 0.3
            row[prices] = swing_per_mwh * np.array(style)
            rows.append(row)
        return rows

    def _shedding_starts(self, swing_per_mwh: float) -> list[Floats]:
        """Gradual and abrupt, around cheap and dear prices, each at the power that fits it best."""
        start, rows = self._start(design.SHEDDING, hours=0.0), []
        new_kw = self._new(self._kw)
        for style in product((0.1, 2.0), (-1.5, -0.5, 0.5, 1.0, 1.5, 2.5)):
            row = start.copy()
            row[[SOFTNESS_PER_MWH, THRESHOLD_PER_MWH]] = swing_per_mwh * np.array(style)
            answer = self._new(self._change(row))
            row[POWER_KW] *= max(answer @ new_kw / (answer @ answer + 1e-30), 0.01)
            rows.append(row)
        return rows

    def _start(self, kind: int, hours: float) -> Floats:
        row = self._with_baseline(design.no_twin(), np.zeros(len(self._kw)))
        least_kw, most_kw = np.nanmin(self._kw), np.nanmax(self._kw)
        row[FLOOR_KW], row[CEILING_KW] = least_kw, most_kw
        # Six deviations span the range of a load that only prices move.
        reach_kw = min(most_kw - least_kw, 6 * self._new(self._kw).std() / self._weight.mean())
        row[[KIND, CAPACITY_KWH, POWER_KW]] = kind, hours * reach_kw, 0.6 * reach_kw
        return row

    def _with_baseline(self, row: Floats, change: Floats) -> Floats:
        row, rest_kw = row.copy(), self._kw - change
        row[KW_PER_C] = self._new(rest_kw) @ self._new_warmth / self._warmth_size
        row[MEAN_C] = self._mean_c
        row[ROUTINE_KW] = routine_of(rest_kw - row[KW_PER_C] * self._warmer_c, self._timeline)
        return row

    def _change(self, row: Floats) -> Floats:
        stop = len(self._kw)
        return change_kw(row[None], self._prices, self._temperature_c, self._timeline, stop)[0]

    def _new(self, series: Floats) -> Floats:
        return self._novelty.of(series[None])[0] * self._weight
