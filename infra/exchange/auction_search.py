"""Find the exchange's auction for a market and a day, by its times and never by a guessed id."""

from datetime import date, timedelta

from flexcast.infra.exchange.auction_client import AuctionClient
from flexcast.infra.exchange.auction_forms import seconds
from flexcast.infra.exchange.seat import Seat, areas_of_zone, take_seat
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.settings.toml import Settings
from flexcast.models.errors import MissingDataError

# A choice: wide enough for a gate that the exchange has put off, and narrower than the three
# hours between the day-ahead auction and the first intraday one.
EARLIEST_CLOSING = timedelta(minutes=-20)
LATEST_CLOSING = timedelta(hours=2, minutes=30)


def find_seat(client: AuctionClient, settings: Settings, day: date, market: str) -> Seat:
    """In the auction for the market's periods in the zone, and closes nearest its gate."""
    calendar = settings.calendar
    gate, periods = calendar.gate(day, market), calendar.traded_periods(day, market)
    start, end = periods.start * calendar.period_seconds, periods.stop * calendar.period_seconds
    listed = client.auctions(gate + EARLIEST_CLOSING, gate + LATEST_CLOSING)
    listed.sort(key=lambda one: (abs(seconds(one.close_for_bidding) - seconds(gate)), one.id))
    for one in listed:
        if one.span[0] <= start and end <= one.span[1]:
            auction = client.auction(one.id)
            if areas_of_zone(auction, settings.zone):
                return take_seat(auction, settings.zone, settings.currency, settings.exchange)
    raise MissingDataError(
        f"the exchange lists no auction for {settings.zone} that closes near"
        f" {format_time(seconds(gate))} and delivers from {format_time(start)}"
        f" to {format_time(end)}"
    )
