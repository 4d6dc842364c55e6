"""The flexibility function's accuracy on simulated assets, and its speed.

Run with `python -m benchmarks.flexibility`.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.signal import butter, sosfilt

from flexcast.models.arrays import Floats
from flexcast.models.calendar import MarketCalendar
from flexcast.models.characteristics.figures import characterise
from flexcast.models.history import History
from flexcast.models.identification.excitation import cell_means, day_cells
from flexcast.models.response.flexibility.anticipation import visible_until
from flexcast.models.response.flexibility.fitting import fit
from flexcast.models.response.flexibility.function import FlexibilityFunction
from flexcast.models.response.flexibility.inverse import invert
from flexcast.models.response.flexibility.online import follow, function_of, new_track
from flexcast.models.response.flexibility.prediction import FlexibleAssets
from flexcast.models.response.flexibility.shapes import state_effect
from flexcast.models.simulation.fleets import FleetFactory, tower_fleet

HOURLY = MarketCalendar("Europe/Copenhagen", 60, "DK")
QUARTERLY = replace(HOURLY, period_minutes=15)
FITTED_DAYS, HELD_OUT_DAYS = 28, 14
USUAL_PER_MWH = 80.0


def identification_signal(calendar: MarketCalendar, days: int) -> Floats:
    """Appendix B.4: noise through a Butterworth filter at 1/(10 h), with steps to the extremes."""
    random, per_hour = np.random.default_rng(0), 60 // calendar.period_minutes
    noise = sosfilt(butter(5, 1 / 10, fs=1, output="sos"), random.uniform(-1, 1, 24 * days))
    swing = noise / np.abs(noise).max()
    for start in random.integers(0, len(swing), days // 2):
        swing[start : start + random.integers(2, 6)] = random.choice([-1, 1])
    return USUAL_PER_MWH + 60 * np.repeat(swing, per_hour)


def towers_under(signal: Floats, calendar: MarketCalendar) -> History:
    """The paper's three towers under economic MPC, in total, until two days before the end."""
    towers = FleetFactory(*tower_fleet.designs[:3])(timedelta(hours=calendar.period_hours))
    first = calendar.periods_of(date(2024, 4, 8)).start
    periods = range(first, first + len(signal) - 2 * calendar.periods_per_day)
    kwh = [
        sum(tower.step(calendar.start_of(first + t), signal[t:until]) for tower in towers)
        for t, until in enumerate(visible_until(calendar, periods))
    ]
    max_kw = sum(tower.max_kw for tower in towers)
    return History(calendar, max_kw, first, np.array(kwh), signal)


def junker_rmse() -> tuple[float, float]:
    """RMSE in kWh on held-out days: of the baseline alone (appendix B.2), and with the function."""
    signal = identification_signal(HOURLY, FITTED_DAYS + HELD_OUT_DAYS + 2)
    flat = towers_under(np.full_like(signal, USUAL_PER_MWH), HOURLY)
    priced = towers_under(signal, HOURLY)
    fitted = np.arange(len(flat.kwh)) < FITTED_DAYS * 24
    baseline_kwh = cell_means(np.where(fitted, flat.kwh, np.nan), day_cells(flat))
    found = fit(replace(priced, kwh=np.where(fitted, priced.kwh, np.nan)), None, baseline_kwh)
    change_kwh = found.inputs.forecast(found.function.to_row()).change_kwh
    errors = priced.kwh - np.array([baseline_kwh, found.inputs.baseline_kwh + change_kwh])
    baseline_rmse, model_rmse = np.sqrt(np.mean(errors[:, ~fitted] ** 2, axis=1))
    return float(baseline_rmse), float(model_rmse)


def capacity_after_halving(seed: int) -> tuple[float, float]:
    """The online estimate, with no fit, after 28 days at 300 kWh and after 7 more at 150 kWh."""
    signal, random = identification_signal(HOURLY, 37), np.random.default_rng(seed)
    first, change = HOURLY.periods_of(date(2024, 4, 8)).start, FITTED_DAYS * 24
    whole = FlexibilityFunction(300.0, 100.0, up_share=0.8, down_share=0.8, meter_noise_kw=3.0)
    assets = FlexibleAssets(
        np.array([whole.to_row(), replace(whole, capacity_kwh=150.0).to_row()]),
        np.full(2, np.nan),
        np.full(2, USUAL_PER_MWH),
        np.full((2, 35 * 24), 40.0),
        visible_until(HOURLY, range(first, first + 35 * 24)),
        HOURLY.period_hours,
    )
    kwh = assets.baseline_kwh + assets.sample(signal, random).change_kwh
    before = follow(new_track(100.0), HOURLY, 100.0, first, kwh[0, :change], signal)
    after = follow(before, HOURLY, 100.0, first + change, kwh[1, change:], signal[change:])
    return function_of(before).capacity_kwh, function_of(after).capacity_kwh


def _cpu_ms(work: Callable[[], object], repeats: int) -> float:
    work()
    started = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - started) / repeats * 1e3


def _fleet(function: FlexibilityFunction, history: History, count: int) -> FlexibleAssets:
    calendar = history.calendar
    day = range(history.first, history.first + calendar.periods_per_day)
    return FlexibleAssets(
        np.tile(function.to_row(), (count, 1)),
        np.full(count, np.nan),
        np.full(count, USUAL_PER_MWH),
        np.full((count, len(day)), history.kwh.mean()),
        visible_until(calendar, day),
        calendar.period_hours,
    )


def _day_by_scipy(function: FlexibilityFunction, baseline_kw: float, signal: Floats) -> None:
    """The peer: the state equation alone, by a general solver that copes with stiffness."""
    row, state = function.to_row(), np.array([0.5])

    def rate(_: float, state: Floats, effect: float) -> float:
        wish = np.tanh(function.eagerness / 2 * (state_effect(row, state[0]) + effect))
        room_kw = function.max_kw - baseline_kw if wish > 0 else baseline_kw
        return wish * room_kw / function.capacity_kwh

    for effect in (USUAL_PER_MWH - signal[:96]) / 60:
        state = solve_ivp(rate, (0, 0.25), state, "LSODA", args=(effect,)).y[:, -1]


def _timings() -> dict[str, float]:
    hourly = towers_under(identification_signal(HOURLY, FITTED_DAYS + 2), HOURLY)
    fine = towers_under(identification_signal(QUARTERLY, 37), QUARTERLY)
    function, two_days = fit(hourly).function, fine.signal[:192]
    fleet, twelve = _fleet(function, fine, 10_000), _fleet(function, hourly, 12)
    target_kwh = (twelve.baseline_kwh + twelve.respond(hourly.signal[:48]).change_kwh).sum(axis=0)
    online = partial(follow, new_track(fine.max_kw), QUARTERLY, fine.max_kw, fine.first)
    inverse = partial(invert, twelve, target_kwh, np.full(48, np.nan), range(24), (0.0, 200.0))
    peer = partial(_day_by_scipy, function, fine.kwh.mean() * 4, two_days)
    return {
        "Online update, a call of one period": _cpu_ms(lambda: online(fine.kwh[:1], two_days), 999),
        "Online update, 3,360 quarter-hours": _cpu_ms(lambda: online(fine.kwh, fine.signal), 20),
        "Fit, 28 hourly days": _cpu_ms(lambda: fit(hourly), 5),
        "Fit, 28 hourly days, warm start": _cpu_ms(lambda: fit(hourly, function), 5),
        "Fit, 35 days of quarter-hours": _cpu_ms(lambda: fit(fine), 3),
        "Simulate 96 periods, 10,000 assets": _cpu_ms(lambda: fleet.respond(two_days), 3),
        "Simulate 96 periods, 1 asset, by SciPy's LSODA": _cpu_ms(peer, 3),
        "Inverse, 12 assets, 24 periods": _cpu_ms(inverse, 5),
        "Characteristics, 35 days of quarter-hours": _cpu_ms(lambda: characterise(fine), 20),
    }


def main() -> None:
    baseline_rmse, model_rmse = junker_rmse()
    print(
        f"RMSE on held-out days: {baseline_rmse:.0f} kWh for the baseline alone, {model_rmse:.0f} "
        f"with the function, a ratio of {model_rmse / baseline_rmse:.2f} (the paper: 0.43)\n"
    )
    capacities = np.array([capacity_after_halving(seed) for seed in range(20)])
    (before, after), (before_spread, after_spread) = capacities.mean(0), capacities.std(0)
    print(
        f"Online capacity, 20 runs: {before:.0f} ± {before_spread:.0f} kWh of 300, and "
        f"{after:.0f} ± {after_spread:.0f} seven days after it fell to 150\n"
    )
    print("| Work | CPU ms |\n|---|---|")
    for name, milliseconds in _timings().items():
        print(f"| {name} | {milliseconds:.3g} |")


if __name__ == "__main__":
    main()
