"""A real response: two groups of London homes under the 2013 dynamic tariff.

Prices were 117.6 GBP/MWh, but for rare events at 672 or 39.9. The first table has the drop that a
high price from 17:00 to 23:00 is predicted to cause. The second has the error on the event periods
of September to December, with the response frozen at the end of August.
"""

from datetime import date, timedelta

import numpy as np

from benchmarks.real_meters import LONDON, read_histories
from benchmarks.shared import SHARED
from flexcast.models.arrays import Floats
from flexcast.models.fleet.answers import FleetResponse
from flexcast.models.history import RELEARN_DAYS, History
from flexcast.models.learning.learner import issue, refit, relearn
from flexcast.models.learning.model import AssetModel

USUAL_PER_MWH, HIGH_PER_MWH = 117.6, 672.0
EVENING = slice(34, 46)
LAST_DAY = date(2013, 12, 31)
HELD_OUT = [date(2013, 9, 1) + timedelta(n) for n in range(122)]


def learned_before(history: History, day: date) -> dict[str, AssetModel]:
    known = history.as_of(LONDON.issue_period(day), days=1000)
    streamed = relearn(known)
    return {
        "stream alone": streamed,
        "refitted": refit(streamed, known.as_of(known.now, RELEARN_DAYS)),
    }


def evening_drop(model: AssetModel, history: History, day: date = LAST_DAY) -> float:
    """The share of the evening's use that the high price removes."""
    response = _response(model, history, day)
    signal = np.full(48, USUAL_PER_MWH)
    usual_kwh = response.predict(signal)[0, EVENING].sum()
    signal[EVENING] = HIGH_PER_MWH
    return float(1 - response.predict(signal)[0, EVENING].sum() / usual_kwh)


def event_errors(model: AssetModel, history: History) -> tuple[float, float]:
    """Mean absolute error in kWh on held-out events: of the baseline alone, and with response."""
    errors = []
    for day in HELD_OUT:
        signal, kwh = (_on(day, history, series) for series in (history.signal, history.kwh))
        event = np.isfinite(signal + kwh) & (signal != USUAL_PER_MWH)
        if event.any():
            response = _response(model, history, day)
            forecasts = np.vstack([response.baseline_kwh, response.predict(signal)])
            errors.append(np.abs(forecasts - kwh)[:, event])
    alone, with_response = np.hstack(errors).mean(axis=1)
    return float(alone), float(with_response)


def _response(model: AssetModel, history: History, day: date) -> FleetResponse:
    known = history.as_of(LONDON.issue_period(day))
    outlook = issue(model, known, day)
    assert outlook is not None
    return FleetResponse(LONDON, [outlook], np.array([history.max_kw]), known.signal[None, -96:])


def _on(day: date, history: History, series: Floats) -> Floats:
    periods = LONDON.periods_of(day)
    return series[periods.start - history.first : periods.stop - history.first]


def main() -> None:
    histories = read_histories(SHARED / "data" / "london", LONDON)
    for group, history in histories.items():
        for way, model in learned_before(history, LAST_DAY).items():
            print(f"{group:12} {way:13} drop {evening_drop(model, history):6.1%}")
    for group, history in histories.items():
        for way, model in learned_before(history, HELD_OUT[0]).items():
            alone, with_response = event_errors(model, history)
            print(
                f"{group:12} {way:13} baseline {alone:.3f} kWh, with response {with_response:.3f}"
            )


if __name__ == "__main__":
    main()
