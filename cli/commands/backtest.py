"""`flexcast backtest`."""

import sys
from datetime import datetime
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Annotated

import typer

from flexcast.cli.backtest_scores import scores_text
from flexcast.cli.console import console, progress
from flexcast.infra.backtest_files import read_prices, read_weather, write_result
from flexcast.infra.records import Kind
from flexcast.infra.settings.toml import check_calendar
from flexcast.models.backtest.built_in_fleets import in_weather_of
from flexcast.models.backtest.metered_assets import Factory
from flexcast.models.backtest.run import run_backtest
from flexcast.models.backtest.setup import FINE_LOT_MW, Backtest, ContractName, StrategyName
from flexcast.models.calendar import MarketCalendar
from flexcast.models.control.policy import Correction, SignalPolicy
from flexcast.models.errors import InvalidInputError
from flexcast.models.market.fees import Fees
from flexcast.models.market.intraday_policy import IntradayMode
from flexcast.models.period_series import PeriodSeries
from flexcast.models.simulation.fleets import FLEET_NAMES, named_fleet
from flexcast.models.weather import Weather
from flexcast.web.page.backtest import write_backtest_report


def command(
    prices: Annotated[Path, typer.Option(metavar="FILE", help="Spot prices; earlier days help.")],
    start: Annotated[
        datetime,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first scored day."),
    ],
    days: Annotated[int, typer.Option(metavar="N", help="How many days to score.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")],
    fleet: Annotated[
        str,
        typer.Option(metavar="MODULE:FACTORY", help=f"Your own, or one of {FLEET_NAMES}."),
    ] = "mixed",
    strategy: Annotated[StrategyName, typer.Option(help="How to buy and to price.")] = "best",
    warmup_days: Annotated[int, typer.Option(help="Unscored days before the start.")] = 28,
    imbalance: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Imbalance prices.")
    ] = None,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Temperature, sun and wind.")
    ] = None,
    period: Annotated[int, typer.Option(help="The market period: 15, 30 or 60 minutes.")] = 60,
    timezone: Annotated[str, typer.Option(help="Whose days to follow.")] = "Europe/Copenhagen",
    country: Annotated[str, typer.Option(help="Whose holidays to know.")] = "DK",
    zone: Annotated[str | None, typer.Option(help="The zone, in files that hold several.")] = None,
    boldness: Annotated[
        float, typer.Option(help="From 0, the least imbalance, to 1, the most savings.")
    ] = SignalPolicy.boldness,
    correction: Annotated[
        Correction,
        typer.Option(help="How prices are revised during delivery; off keeps them firm."),
    ] = SignalPolicy.correction,
    meter_delay_hours: Annotated[float, typer.Option(help="How late readings arrive.")] = 0,
    lot_mw: Annotated[
        float, typer.Option(help="The step of volumes; an exchange's is 0.1.")
    ] = FINE_LOT_MW,
    flat_price: Annotated[
        float | None, typer.Option(help="Per MWh; else the mean of the 28 days before the start.")
    ] = None,
    group_limit: Annotated[
        list[str] | None, typer.Option(metavar="GROUP=KW", help="A limit on the assets of a group.")
    ] = None,
    imbalance_fee: Annotated[
        float, typer.Option(help="Per MWh between what was bought and what was used.")
    ] = Fees.imbalance_per_mwh,
    intraday_fee: Annotated[
        float, typer.Option(help="Per MWh traded intraday.")
    ] = Fees.intraday_per_mwh,
    intraday: Annotated[
        IntradayMode, typer.Option(help="Where `best` trades after the day-ahead auction.")
    ] = "off",
    contract: Annotated[
        ContractName, typer.Option(help="Whether `best` may depart from the spot price.")
    ] = "tailored",
) -> None:
    """Score a strategy against the status quo, on a simulated fleet and past prices.

    Writes periods.csv, summary.json and report.html to DIR.
    """
    calendar = MarketCalendar(timezone, period, country.upper())
    check_calendar(calendar)
    backtest = Backtest(
        calendar,
        read_prices(prices, Kind.PRICES, calendar, zone),
        start.date(),
        days,
        warmup_days,
        strategy,
        imbalance_per_mwh=read_prices(imbalance, Kind.IMBALANCE, calendar, zone)
        if imbalance
        else PeriodSeries(),
        weather=read_weather(weather, calendar) if weather else Weather(),
        meter_delay_hours=meter_delay_hours,
        lot_mw=lot_mw,
        boldness=boldness,
        correction=correction,
        flat_price_per_mwh=flat_price,
        group_limits_kw=dict(map(_limit, group_limit or [])),
        imbalance_fee_per_mwh=imbalance_fee,
        intraday_fee_per_mwh=intraday_fee,
        intraday=intraday,
        contract=contract,
    )
    factory = _factory(fleet, backtest)
    out.mkdir(parents=True, exist_ok=True)
    with progress(f"Running {strategy}", warmup_days + days) as report:
        result = run_backtest(
            backtest, factory, lambda day: report((day - backtest.first_day).days + 1)
        )
    write_result(result, out)
    write_backtest_report(result, out / "report.html")
    print(scores_text(result))
    for note in result.notes:
        console.print(note)
    console.print(f"Wrote periods.csv, summary.json and report.html to {out}.")


def _factory(name: str, backtest: Backtest) -> Factory:
    if built_in := named_fleet(name):
        return in_weather_of(backtest, built_in)
    module, _, attribute = name.partition(":")
    if not module or not attribute:
        raise InvalidInputError(
            f"--fleet {name!r} is neither MODULE:FACTORY nor one of {FLEET_NAMES}"
        )
    # As `python -m` does: the user's module is most likely where the user is.
    sys.path.insert(0, str(Path.cwd()))
    try:
        factory: Factory = attrgetter(attribute)(import_module(module))
    except Exception as error:
        raise InvalidInputError(f"--fleet {name} cannot be imported: {error!r}") from error
    return factory


def _limit(text: str) -> tuple[str, float]:
    group, _, limit_kw = text.rpartition("=")
    try:
        return group, float(limit_kw)
    except ValueError:
        raise InvalidInputError(
            f"--group-limit {text!r} is not GROUP=KW, as in north=800"
        ) from None
