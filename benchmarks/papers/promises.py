"""Envelopes that are really called: `python -m benchmarks.papers.promises`.

Simulated buildings are shown the spot price, and each morning an envelope is made for the next
day from what their meters have shown so far. Every promise is then called on a copy of the same
building under a flat price: its heat pumps are run at their usual power plus the change, until
the rooms leave the comfort band or the pumps cannot follow.

The margins were set on five other buildings, under Denmark's prices and weather of 2024. Here the
buildings are drawn at random, the prices are those of 2023, and the weather is Cambridge's of 2019.
Whoever tunes on these must move the benchmark to others.
"""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from benchmarks.papers.recording import RecordedAsset, record, shared_series
from flexcast.models.arrays import Floats, Ints
from flexcast.models.backtest.setup import Backtest
from flexcast.models.calendar import MarketCalendar
from flexcast.models.envelopes.envelope import Envelope, asset_envelope
from flexcast.models.envelopes.holds import RISKS
from flexcast.models.learning.learner import catch_up, issue
from flexcast.models.learning.model import new_model
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation.buildings import BuildingDesign, HeatPumpBuilding
from flexcast.models.simulation.surroundings import Surroundings
from flexcast.models.weather import Weather

CALENDAR = MarketCalendar("Europe/Copenhagen", 15, "DK")
STARTS = tuple(date(2023, month, 15) for month in (2, 5, 8, 11))
TEST_DAYS = 10
BUILDINGS_A_SEASON = 5
SEED = 100_000
WEATHER_MOVED = date(2023, 1, 1) - date(2019, 1, 1)
FLAT_PER_MWH = np.array([80.0])


@dataclass(frozen=True)
class Calls:
    promised_minutes: Ints
    """(calls, risks)."""
    held_minutes: Ints
    """(calls, 1)."""

    @property
    def promises(self) -> Ints:
        return (self.promised_minutes > 0).sum(axis=0)

    @property
    def failed_share(self) -> Floats:
        """Of the promises above zero. The paper also counts the others, which cannot fail."""
        return (self.promised_minutes > self.held_minutes).sum(axis=0) / self.promises

    @property
    def error_minutes(self) -> Floats:
        return np.abs(self.promised_minutes - self.held_minutes).mean(axis=0)


@dataclass(frozen=True)
class UnseenBuilding:
    backtest: Backtest
    design: BuildingDesign
    seed: int


def unseen_trials() -> Iterator[UnseenBuilding]:
    spot = shared_series("denmark/dk1-prices", CALENDAR)
    weather = shared_series("cambridge/weather", CALENDAR)
    moved = PeriodSeries(
        weather.first + WEATHER_MOVED.days * CALENDAR.periods_per_day, weather.values
    )
    uniform = np.random.default_rng(SEED).uniform
    for number in range(len(STARTS) * BUILDINGS_A_SEASON):
        start, coolest_c = STARTS[number // BUILDINGS_A_SEASON], uniform(18.5, 20.5)
        design = BuildingDesign(
            max_kw=uniform(100, 1000),
            time_constant_hours=uniform(20, 70),
            coolest_c=coolest_c,
            warmest_c=coolest_c + uniform(2.5, 5),
            horizon_hours=round(uniform(12, 32)),
            full_swing_per_mwh=uniform(20, 80),
        )
        backtest = Backtest(
            CALENDAR,
            spot,
            start,
            TEST_DAYS,
            weather=Weather.of_periods(CALENDAR, moved.first, temperature_c=moved.values),
        )
        yield UnseenBuilding(backtest, design, SEED + 10 * number)


def call_promises(trials: Iterable[UnseenBuilding], reported: bool) -> Calls:
    promised, held = [], []
    for trial in trials:
        backtest = trial.backtest
        period = timedelta(minutes=backtest.calendar.period_minutes)
        surroundings = Surroundings(period, backtest.temperature_at)
        shown, flat = (
            HeatPumpBuilding("", trial.design, surroundings, trial.seed) for _ in range(2)
        )
        (recording,) = record(backtest, [shown])
        twin = _Twin(backtest, flat, surroundings)
        for envelope in _envelopes(backtest, recording, reported):
            for start, hold_minutes in zip(envelope.starts, envelope.hold_minutes, strict=True):
                promised.append(hold_minutes.T)
                held += [twin.held_minutes(start, kw) for kw in envelope.change_kw]
    return Calls(np.vstack(promised), np.array(held)[:, None])


def _envelopes(backtest: Backtest, recording: RecordedAsset, reported: bool) -> Iterator[Envelope]:
    calendar, whole = backtest.calendar, recording.history
    model = new_model(whole.max_kw, whole.first)
    for day in (backtest.start + timedelta(days=n) for n in range(backtest.days)):
        history = whole.as_of(calendar.issue_period(day))
        model = catch_up(model, history)
        outlook = issue(model, history, day)
        state = recording.state_of_charge[history.first - whole.first : history.now - whole.first]
        if outlook is not None:
            yield asset_envelope(history, state if reported else state * np.nan, outlook)


class _Twin:
    """A building's whole course under a flat price, from any hour of which a call can branch."""

    def __init__(
        self, backtest: Backtest, building: HeatPumpBuilding, surroundings: Surroundings
    ) -> None:
        self._calendar = calendar = backtest.calendar
        self._usual_kwh: dict[int, float] = {}
        self._before: dict[int, HeatPumpBuilding] = {}
        self._shared = {id(surroundings): surroundings}
        for period in range(
            backtest.periods.start, backtest.periods.stop + calendar.periods_per_day
        ):
            start = calendar.start_of(period)
            if period in backtest.scored and start.minute == 0:
                self._before[period] = copy.deepcopy(building, dict(self._shared))
            self._usual_kwh[period] = building.plan(start, FLAT_PER_MWH)
            building.advance(start, self._usual_kwh[period])

    def held_minutes(self, start_seconds: int, change_kw: float) -> int:
        calendar, first = self._calendar, int(start_seconds) // self._calendar.period_seconds
        building = copy.deepcopy(self._before[first], dict(self._shared))
        for held, period in enumerate(range(first, first + calendar.periods_per_day)):
            asked_kwh = self._usual_kwh[period] + change_kw * calendar.period_hours
            building.advance(calendar.start_of(period), asked_kwh)
            if not (0 <= asked_kwh <= building.most_kwh and 0 < building.state_of_charge < 1):
                return held * calendar.period_minutes
        return 24 * 60


def main() -> None:
    print("| State | Risk | Promises | Failed | Mean promise, min | Mean error, min |")
    print("|---|---|---|---|---|---|")
    for source in ("reported", "estimated"):
        calls = call_promises(unseen_trials(), reported=source == "reported")
        mean_minutes = calls.promised_minutes.mean(axis=0)
        rows = zip(
            RISKS,
            calls.promises,
            calls.failed_share,
            mean_minutes,
            calls.error_minutes,
            strict=True,
        )
        for row in rows:
            print("| {} | {} | {:,} | {:.2%} | {:.0f} | {:.0f} |".format(source, *row))
    held = calls.held_minutes
    print(f"\nEach row is of {len(held):,} calls, which held for {held.mean():.0f} min on average.")


if __name__ == "__main__":
    main()
