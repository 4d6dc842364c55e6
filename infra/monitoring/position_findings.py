"""What a traded day's standing means, and what to do about it."""

from collections.abc import Iterator

from flexcast.infra.exchange.submission import goes_to_exchange
from flexcast.infra.loading.day_book import mwh
from flexcast.infra.monitoring.checks import Check, Finding
from flexcast.infra.monitoring.positions import DayStanding, OpenVolume
from flexcast.infra.monitoring.sentence_parts import approve_command, counted, local
from flexcast.infra.settings.toml import Settings
from flexcast.models.market_clock import CONTINUOUS, DAY_AHEAD

SMALL_SHARE = 0.02
"""Of the day's use. A choice: what stays open after a mishap is mended, as forecasts move."""


def position_findings(standing: DayStanding, settings: Settings) -> Iterator[Finding]:
    yield from _doubts(standing, settings)
    if not standing.replayed:
        yield from _approvals(standing)
        yield from _results(standing, settings)
        yield from _open_volume(standing, settings)
    if standing.assumed_kwh:
        message = (
            f"The {mwh(standing.assumed_kwh)} for {standing.day} is assumed: no trades were sent,"
            " so the bid was cleared against the published prices."
        )
        yield Finding(Check.POSITION, False, message)


def _doubts(standing: DayStanding, settings: Settings) -> Iterator[Finding]:
    day = standing.day
    confirm = f"`flexcast confirm --day {day}`"
    for doubt in standing.doubts:
        effect = "" if standing.replayed else " The fleet is not steered to them."
        advice = f"Correct them with `flexcast send {doubt.subject} FILE`, or accept them with"
        message = f"T{doubt.reason[1:]}.{effect} {advice} {confirm}."
        yield Finding(Check(doubt.subject), True, message)
    if standing.uncovered_periods:
        gap = counted(standing.uncovered_periods, "period")
        message = (
            f"The day-ahead trades for {day} leave out {gap}."
            " Send the rest with `flexcast send trades FILE`, with 0 kWh where nothing was bought."
        )
        yield Finding(Check.TRADES, True, message, "gap")
    elif standing.outdated and not standing.doubts:
        advice = f"Plan the periods ahead again with `flexcast signal --day {day}`."
        if standing.replayed:
            advice = f"Replay the day with `flexcast signal --day {day} --replace`."
        elif settings.signals.correction == "off":
            advice = f"Prices are firm, so they stand. Trade what is open, then run {confirm}."
        yield Finding(Check.PLAN, True, f"T{standing.outdated.reason[1:]}. {advice}")


def _approvals(standing: DayStanding) -> Iterator[Finding]:
    day = standing.day
    for market in standing.held_markets:
        message = (
            f"The {market} orders for {day} wait for approval. Read them with `flexcast export bids"
            f" --day {day} --market {market}`, and then run {approve_command(day, market)}."
        )
        yield Finding(Check.BID, True, message, market)


def _results(standing: DayStanding, settings: Settings) -> Iterator[Finding]:
    day, is_held_up = standing.day, standing.doubts or standing.uncovered_periods
    for market in standing.overdue_markets:
        advice = "Send them with `flexcast send trades FILE`, with 0 kWh if nothing was traded."
        if market == CONTINUOUS:
            advice = (
                "Send them with `flexcast send trades FILE`, with a row of 0 kWh for each order"
                " that did not trade."
            )
        if market == DAY_AHEAD:
            advice = (
                "Send the trades and the prices with `flexcast send`, then run"
                f" `flexcast signal --day {day}`."
            )
        if goes_to_exchange(settings, market):
            advice = f"Ask the exchange with `flexcast results --day {day} --market {market}`."
        if market != DAY_AHEAD or not is_held_up:
            whose = "orders'" if market == CONTINUOUS else "auction's"
            message = f"The {market} {whose} results for {day} are overdue. {advice}"
            yield Finding(Check.TRADES, True, message, market)
    if standing.unsteered and not is_held_up:
        message = f"{day} is bought, but has no signals. Run `flexcast signal --day {day}`."
        yield Finding(Check.PLAN, True, message)


def _open_volume(standing: DayStanding, settings: Settings) -> Iterator[Finding]:
    day, volume = standing.day, standing.open
    share = volume.share if volume else 0.0
    amounts = "How much is open is not known, for want of a forecast."
    if volume:
        amounts = f"Open: {mwh(volume.to_buy_kwh)} to buy and {mwh(volume.to_sell_kwh)} to sell."
    advice = f"{amounts} {_next_market(standing, settings)}"
    is_large = volume is not None and _is_large(volume, settings)
    if standing.gate_missed:
        message = f"The day-ahead gate for {day} closed with no bid placed, so it bought nothing."
        yield Finding(Check.BID, is_large or not standing.bought_kwh, f"{message} {advice}")
    elif standing.doubts or standing.uncovered_periods:
        return
    elif standing.block_rejected and volume and share > SMALL_SHARE:
        is_short = volume.to_buy_kwh - volume.to_sell_kwh > SMALL_SHARE * (
            standing.expected_kwh or 0
        )
        yield Finding(
            Check.POSITION, is_large or is_short, f"No block was accepted for {day}. {advice}"
        )
    elif is_large:
        yield Finding(Check.POSITION, True, f"{share:.0%} of {day} is open. {advice}")


def _is_large(volume: OpenVolume, settings: Settings) -> bool:
    """Each side counts alone: on any ordinary day, some use has moved from one hour to another."""
    sides_kwh = volume.to_buy_kwh, volume.to_sell_kwh
    larger_share = volume.share * max(sides_kwh) / (sum(sides_kwh) or 1.0)
    return larger_share > settings.monitoring.open_position_share


def _next_market(standing: DayStanding, settings: Settings) -> str:
    day, market = standing.day, standing.next_market
    if market is None:
        return "No market is left, so it is settled as imbalance."
    if market == DAY_AHEAD:
        market = settings.calendar.market_clock.markets[1].name
    closes = local(settings.calendar.gate(day, market), settings.timezone)
    when = "an hour before each period" if market == CONTINUOUS else f"at {closes}"
    command = f"`flexcast intraday --day {day} --market {market}`"
    return f"The next market is {market}, which closes {when}: {command}."
