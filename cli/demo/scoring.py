"""The demo's traded days, scored against the status quo as a backtest scores them."""

from dataclasses import replace

import numpy as np

from flexcast.cli.demo.story import FIRST_TRADED, TRADED_DAYS, TRIAL_DAYS
from flexcast.cli.demo.world import FLEET, World
from flexcast.infra.project import Project
from flexcast.infra.store import purchases, trades
from flexcast.models.backtest.result import BacktestResult
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import Backtest
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation import synthetic
from flexcast.models.weather import Weather


def against_status_quo(project: Project, world: World) -> BacktestResult:
    """The status quo has an identical fleet, and the trial's days to learn from."""
    calendar, first = project.calendar, world.span.start
    backtest = Backtest(
        calendar,
        PeriodSeries(first, synthetic.spot_per_mwh(calendar, world.span)),
        FIRST_TRADED,
        TRADED_DAYS,
        TRIAL_DAYS,
        "status-quo",
        weather=Weather.of_periods(calendar, first, **world.weather(world.span)),
        lot_mw=project.settings.market.lot_mw,
    )
    rival = run_backtest(backtest, FLEET)
    with project.store.read() as connection:
        days = [purchases.of_day(connection, calendar, d) for d in backtest.all_days[TRIAL_DAYS:]]
        traded = trades.load(connection, calendar, backtest.scored).intraday_kwh
    intraday_kwh = np.array([np.zeros(len(backtest.scored)), *traded.values()])
    day_ahead_kwh = np.concatenate([bought.kwh for bought in days if bought])
    account = replace(
        rival.account,
        used_kwh=world.used_kwh[:, world.columns(backtest.scored)].sum(axis=0),
        bought_kwh=day_ahead_kwh + intraday_kwh.sum(axis=0),
        intraday_kwh=np.abs(intraday_kwh).sum(axis=0),
        other_cost_by_day=np.array(world.assets.other_cost_by_day[TRIAL_DAYS:]),
    )
    return replace(rival, strategy="flexcast", account=account)
