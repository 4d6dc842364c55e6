"""The prices that the practice exchange clears at. Every auction of a day has the same ones."""

import numpy as np

from flexcast.infra.project import Project
from flexcast.infra.records import CELL_SECONDS, Kind, Prices
from flexcast.infra.store import series
from flexcast.models.calendar import MarketCalendar
from flexcast.models.grid.conditions import WHOLE_ZONE
from flexcast.models.simulation import synthetic
from flexcast.web.practice.auction_house import PriceSource


def from_records(prices: Prices) -> PriceSource:
    rows = zip(prices.start.tolist(), prices.end.tolist(), prices.price_per_mwh, strict=True)
    cells = {cell: price for start, end, price in rows for cell in range(start, end, CELL_SECONDS)}

    def price(market: str, start: int, end: int) -> float:
        return float(np.mean([cells.get(cell, np.nan) for cell in range(start, end, CELL_SECONDS)]))

    return price


def from_store(project: Project) -> PriceSource:
    """The project's day-ahead prices, as they are when they are asked for."""

    def price(market: str, start: int, end: int) -> float:
        wanted = {WHOLE_ZONE: range(start // CELL_SECONDS, end // CELL_SECONDS)}
        with project.store.read() as connection:
            return float(series.load_cells(connection, Kind.PRICES, wanted)[WHOLE_ZONE].mean())

    return price


def simulated(calendar: MarketCalendar) -> PriceSource:
    """The made-up prices that the demo's fleet lives with."""

    def price(market: str, start: int, end: int) -> float:
        periods = range(start // calendar.period_seconds, -(-end // calendar.period_seconds))
        return float(synthetic.spot_per_mwh(calendar, periods).mean())

    return price
