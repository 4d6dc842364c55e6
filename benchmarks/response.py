"""How well each day's use is predicted once its prices are known, for assets shown the spot price.

Simulated fleets see DK1's prices of 2024, and are learned as in production for 28 days. The score
is the fleet's Σ |predicted − used| / Σ used over the next 14, given the following day's prices.
Cambridge's real buildings of 2019 (Langtry and Choudhary 2024) never saw those prices, so each one
that is called flexible is an error. Usage: [FLEET@SEASON | cambridge@SEASON ...]
"""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from benchmarks.backtests.cases import SEASONS, Case, prepare
from benchmarks.real_meters import CAMBRIDGE, read_histories
from benchmarks.shared import SHARED
from flexcast.models.arrays import Bools, Floats
from flexcast.models.backtest.metered_assets import MeteredAssets
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning.learner import catch_up
from flexcast.models.learning.model import new_model
from flexcast.models.trading.issue import issue_forecast
from flexcast.models.trading.refit import learn_groups, refit_model

WARMUP_DAYS, SCORED_DAYS = 28, 14
NIGHT_HOURS = 8
"""From the refit to the forecast."""
FIVE_YEARS_ON = timedelta(weeks=261)
CASES = (
    "random-1000@spring",
    "random-1001@autumn",
    "switching-1000@winter",
    "switching-1001@summer",
    "homes-1000@autumn",
    "cambridge@spring",
    "cambridge@autumn",
)


def histories_of(fleet: str, start: date) -> tuple[list[History], date]:
    """And the first scored day."""
    is_real = fleet == "cambridge"
    setup, factory = prepare(Case("mixed" if is_real else fleet, start), days=SCORED_DAYS + 1)
    calendar, signal = setup.calendar, setup.spot_per_mwh.over(setup.periods)
    if is_real:
        start -= FIVE_YEARS_ON
        end = CAMBRIDGE.periods_of(start + timedelta(SCORED_DAYS)).start
        buildings = read_histories(SHARED / "data" / "cambridge", CAMBRIDGE).values()
        days = WARMUP_DAYS + SCORED_DAYS
        return [replace(each.as_of(end, days), signal=signal) for each in buildings], start
    assets = MeteredAssets(factory, calendar)
    used_kwh = assets.use_under(setup.periods[:-24], signal)
    return [
        History(calendar, max_kw, setup.periods.start, kwh, signal, setup.weather)
        for max_kw, kwh in zip(assets.max_kw.tolist(), used_kwh, strict=True)
    ], start


def predictions(histories: Sequence[History], start: date) -> tuple[Floats, Bools]:
    """The total in each scored period, and each day's verdict on each asset."""
    calendar, first = histories[0].calendar, histories[0].first
    signals, max_kw = (
        np.array([h.signal for h in histories]),
        np.array([h.max_kw for h in histories]),
    )
    models = [new_model(history.max_kw, first) for history in histories]
    totals_kwh, verdicts = [], []
    for day in (start + timedelta(n) for n in range(2 - WARMUP_DAYS, SCORED_DAYS)):
        now = calendar.issue_period(day)
        nights = [history.as_of(now - NIGHT_HOURS, RELEARN_DAYS) for history in histories]
        models = list(map(catch_up, models, nights))
        groups = learn_groups(models)
        models = [refit_model(*pair, groups) for pair in zip(models, nights, strict=True)]
        if day < start:
            continue
        issued = [
            issue_forecast(m, h.as_of(now), day) for m, h in zip(models, histories, strict=True)
        ]
        models, outlooks = [i.model for i in issued], [i.outlook for i in issued if i.outlook]
        begin, end = (getattr(calendar.periods_of(day), at) - first for at in ("start", "stop"))
        _, sent, signal, following = np.split(signals, [begin - 48, begin, end], axis=1)
        fleet = FleetResponse(calendar, outlooks, max_kw, sent, following)
        totals_kwh.append(fleet.predict(signal).sum(axis=0))
        verdicts.append([outlook.flexible for outlook in outlooks])
    return np.concatenate(totals_kwh), np.array(verdicts)


def main() -> None:
    for case in sys.argv[1:] or CASES:
        fleet, season = case.split("@")
        histories, start = histories_of(fleet, SEASONS[season])
        began = time.process_time()
        predicted_kwh, flexible = predictions(histories, start)
        used_kwh = np.sum([history.kwh[-len(predicted_kwh) :] for history in histories], axis=0)
        error = np.nansum(np.abs(predicted_kwh - used_kwh)) / np.nansum(np.abs(used_kwh))
        print(
            f"{case:22} error {error:5.1%}   flexible {flexible.sum(axis=1).mean():.1f} of"
            f" {len(histories)}   withdrawn {(flexible[:-1] & ~flexible[1:]).sum()}"
            f"   {time.process_time() - began:.0f} s CPU",
            flush=True,
        )


if __name__ == "__main__":
    main()
