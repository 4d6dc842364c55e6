"""The markets that a zone trades in, and the clock that they keep.

To add a market, add it to `coupled_clock`. The timetable, the `intraday` command and the backtest
all read this list.
"""

from dataclasses import dataclass, replace
from datetime import time, timedelta

from flexcast.models.errors import InvalidInputError

CENTRAL_EUROPE = "Europe/Brussels"
DAY_AHEAD, CONTINUOUS = "day-ahead", "continuous"
CONTINUOUS_LEAD = timedelta(hours=1)
"""Cross-border continuous trading closes this long before delivery. Some zones allow later."""


@dataclass(frozen=True)
class Market:
    """One chance to trade a delivery day. Times are on the market's clock."""

    name: str
    gate: time | None
    """None for continuous trading, where each period closes some time before it begins."""
    days_before: int = 0
    """From the day of the gate to the delivery day."""
    delivers_from: time | None = None
    """None if it trades the whole day."""
    results_after: timedelta = timedelta(0)
    """From the gate to the results, as the exchanges plan them."""


@dataclass(frozen=True)
class MarketClock:
    """When a zone's delivery days begin, and when each of its markets closes."""

    timezone: str
    """The clock that the gates, `forecast_time` and `signal_time` are on."""
    day_timezone: str
    """A delivery day runs from midnight to midnight on this one."""
    markets: tuple[Market, ...]
    """In the order in which they close, so the day-ahead auction comes first."""
    forecast_time: time = time(10)
    """A choice: late enough to see the morning's use, and early enough to mend a failed bid."""
    signal_time: time = time(13)
    """The first whole hour after the coupled auction's results."""
    continuous_lead: timedelta = CONTINUOUS_LEAD

    @property
    def gate_time(self) -> time:
        """The day-ahead auction's."""
        gate = self.markets[0].gate
        assert gate is not None
        return gate

    def market(self, name: str) -> Market:
        for market in self.markets:
            if market.name == name:
                return market
        names = ", ".join(market.name for market in self.markets)
        raise InvalidInputError(f"this zone has no market {name[:40]!r}: it has {names}")

    def with_gate(self, gate: time) -> "MarketClock":
        """The same, but for the day-ahead auction's gate."""
        return replace(self, markets=(replace(self.markets[0], gate=gate), *self.markets[1:]))


def coupled_clock(timezone: str = CENTRAL_EUROPE) -> MarketClock:
    """Europe's coupled markets, by the exchanges' published timetables."""
    soon = timedelta(minutes=20)
    markets = (
        Market(DAY_AHEAD, time(12), days_before=1, results_after=timedelta(minutes=55)),
        Market("ida1", time(15), days_before=1, results_after=soon),
        Market("ida2", time(22), days_before=1, results_after=soon),
        Market("ida3", time(10), delivers_from=time(12), results_after=soon),
        Market(CONTINUOUS, None),
    )
    return MarketClock(timezone, timezone, markets)


def _outside_the_coupling(gate: time) -> tuple[Market, ...]:
    return replace(coupled_clock().markets[0], gate=gate), Market(CONTINUOUS, None)


MARKET_NAMES = tuple(market.name for market in coupled_clock().markets)
# These two are second-hand, which is why the settings can override them.
SWISS_CLOCK = MarketClock(CENTRAL_EUROPE, CENTRAL_EUROPE, _outside_the_coupling(time(11)))
BRITISH_CLOCK = MarketClock(
    "Europe/London", CENTRAL_EUROPE, _outside_the_coupling(time(9, 50)), forecast_time=time(9)
)
"""N2EX, whose day begins at 23:00 British time."""
