"""Day-ahead (A44) and imbalance (A85) prices, as ENTSO-E's Transparency Platform gives them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

from flexcast.infra.files import limits
from flexcast.infra.files.containers.documents import xml_elements
from flexcast.infra.files.series.parsing import parse_length
from flexcast.infra.files.table import Table, quote, table_of_entries
from flexcast.infra.messages.timestamps import format_time, parse_time
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError

QUARTER_HOURS_SINCE = datetime(2025, 9, 30, 22, tzinfo=UTC)
"""The coupled auction was hourly before this."""
_HEADER = ("zone", "start", "minutes", "value", "unit")
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
_DAY_AHEAD = "A01"
_REPEATS_LEFT_OUT = "A03"
_KINDS = {"A44": Kind.PRICES, "A85": Kind.IMBALANCE}
_ROOTS = ("Publication_MarketDocument", "Balancing_MarketDocument")
_AREA_TAGS = ("area_Domain.mRID", "controlArea_Domain.mRID")
_TWO_PRICES = "Periods with one price for a shortage and another for a surplus are left out."


@dataclass(frozen=True)
class _PricePeriod:
    zone: str
    unit: str
    times: range
    prices: dict[int, str]
    """By position, from 1."""
    repeats: bool


def read(text: str) -> Table:
    periods: list[_PricePeriod] = []
    other_auctions, kind, area = 0, Kind.PRICES, ""
    for depth, element in xml_elements(text):
        if depth == 1 and element.tag == "type":
            kind = _kind(_text(element, "."))
        if depth == 1 and element.tag in _AREA_TAGS:
            area = _text(element, ".")
        if depth == 1 and element.tag == "TimeSeries":
            if _is_main_auction(element):
                periods += _periods(element, area)
            else:
                other_auctions += 1
            element.clear()
        if depth == 0:
            _check_root(element)
    if other_auctions and not periods:
        raise InvalidInputError("it holds other auctions only, and not the main day-ahead one")
    if sum(len(period.times) for period in periods) > limits.MAX_DOCUMENT_POINTS:
        raise InvalidInputError(
            f"it spans more than the limit of {limits.MAX_DOCUMENT_POINTS:,} prices"
        )
    if kind is Kind.IMBALANCE:
        return _imbalance_table(periods)
    kept = _one_resolution(periods)
    rows = [row for period in kept for row in _rows(period)]
    table = table_of_entries("ENTSO-E XML", _HEADER, rows, Kind.PRICES)
    if other_auctions or len(kept) < len(periods):
        return replace(table, notes=("Only the main day-ahead auction (sequence 1) is read.",))
    return table


def refusal_reason(text: str) -> str | None:
    """The reason in an error reply, or None for any other document."""
    *_, (_, root) = xml_elements(text)
    return _reason(root)


def has_main_series(text: str) -> bool:
    """False for a document without prices, or with those of a second auction only."""
    series = (element for _, element in xml_elements(text) if element.tag == "TimeSeries")
    return any(map(_is_main_auction, series))


def _kind(document_type: str) -> Kind:
    if document_type not in _KINDS:
        raise InvalidInputError(
            f"this ENTSO-E document is of type {quote(document_type)}, not A44 (prices)"
            " or A85 (imbalance prices)"
        )
    return _KINDS[document_type]


def _reason(root: Element) -> str | None:
    if root.tag != "Acknowledgement_MarketDocument":
        return None
    return " ".join(_text(root, "Reason/text").split()) or "no reason given"


def _check_root(root: Element) -> None:
    if reason := _reason(root):
        raise InvalidInputError(
            f"it is an error reply from ENTSO-E, not data: {quote(reason, 300)}"
        )
    if root.tag not in _ROOTS:
        raise InvalidInputError(
            f"it is XML ({quote(root.tag)}), but not ENTSO-E's day-ahead prices"
        )


def _is_main_auction(series: Element) -> bool:
    contract = _text(series, "contract_MarketAgreement.type") or _DAY_AHEAD
    return contract == _DAY_AHEAD and _text(series, _SEQUENCE) in ("", "1")


def _periods(series: Element, area: str) -> Iterator[_PricePeriod]:
    """Imbalance prices give one for each direction."""
    zone = _text(series, "in_Domain.mRID") or area
    energy = _text(series, "price_Measure_Unit.name") or "MWh"
    unit = f"{_text(series, 'currency_Unit.name')}/{energy}"
    repeats = _text(series, "curveType") == _REPEATS_LEFT_OUT
    for period in series.iterfind("Period"):
        directions: dict[str, dict[int, str]] = defaultdict(dict)
        try:
            times = _times(period)
            for point in period.iterfind("Point"):
                position, price = _point(point, len(times))
                directions[_text(point, "imbalance_Price.category")][position] = price
        except (ValueError, OverflowError) as error:
            raise InvalidInputError(f"TimeSeries {quote(_text(series, 'mRID'))}: {error}") from None
        for prices in directions.values() or [{}]:
            yield _PricePeriod(zone, unit, times, prices, repeats)


def _times(period: Element) -> range:
    start, end = (parse_time(_text(period, f"timeInterval/{name}")) for name in ("start", "end"))
    resolution = _text(period, "resolution")
    if resolution not in ("PT15M", "PT30M", "PT60M", "PT1H"):
        raise ValueError(f"the resolution {quote(resolution)} is not 15, 30 or 60 minutes")
    return range(start, end, parse_length(resolution))


def _point(point: Element, count: int) -> tuple[int, str]:
    position = _text(point, "position")
    price = _text(point, "price.amount") or _text(point, "imbalance_Price.amount")
    if not position.isdecimal() or len(position) > 9 or not 1 <= int(position) <= count:
        raise ValueError(f"position {quote(position)} lies outside its period of {count} points")
    return int(position), price


def _one_resolution(periods: list[_PricePeriod]) -> list[_PricePeriod]:
    """Older documents give a second auction no sequence; its resolution tells it apart."""
    days = {(p.zone, p.unit, p.times.start, p.times.step) for p in periods}
    resolutions = Counter(day[:3] for day in days)
    return [
        p
        for p in periods
        if resolutions[p.zone, p.unit, p.times.start] == 1
        or p.times.step == (900 if p.times.start >= QUARTER_HOURS_SINCE.timestamp() else 3600)
    ]


def _imbalance_table(periods: list[_PricePeriod]) -> Table:
    """flexcast settles at one price for both directions, so it guesses none where they differ."""
    prices: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for period in periods:
        for zone, start, minutes, price, unit in _rows(period):
            if price:
                prices[zone, start, minutes, unit].add(price)
    rows = [[*key[:3], *found, key[3]] for key, found in prices.items() if len(found) == 1]
    if prices and not rows:
        raise InvalidInputError("it has one price for a shortage and another for a surplus")
    table = table_of_entries("ENTSO-E XML", _HEADER, rows, Kind.IMBALANCE)
    return replace(table, notes=(_TWO_PRICES,) if len(rows) < len(prices) else ())


def _rows(period: _PricePeriod) -> Iterator[list[str]]:
    price, minutes = "", str(period.times.step // 60)
    for position, start in enumerate(period.times, start=1):
        price = period.prices.get(position, price if period.repeats else "")
        yield [period.zone, format_time(start), minutes, price, period.unit]


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()
