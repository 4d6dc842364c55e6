"""The form of each topic's message. The decoder and the published JSON Schemas both come from here.

Where a value may be a list, the message is *batched*: it stands for consecutive spans of `minutes`
from `start`, and a null skips one. Fields that a form does not name are ignored.
"""

from collections.abc import Iterable
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from flexcast.infra.records import (
    MAX_MAGNITUDE,
    MAX_NAME_LENGTH,
    MAX_SPAN_MINUTES,
    Kind,
    Output,
)
from flexcast.models.contracts import Contract
from flexcast.models.market_clock import DAY_AHEAD, MARKET_NAMES
from flexcast.models.weather import IRRADIANCE, TEMPERATURE, VARIABLES, WIND

MAX_BATCH_LENGTH = 10_000
"""A choice: over three months of quarter-hours, and still within a message's size."""

Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]
Label = Annotated[str, Meta(max_length=MAX_NAME_LENGTH)]
Time = Annotated[str, Meta(max_length=64, extra_json_schema={"format": "date-time"})]
Minutes = Annotated[float, Meta(gt=0, le=MAX_SPAN_MINUTES)]
Number = Annotated[float, Meta(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Numbers = Number | Annotated[list[Number | None], Meta(max_length=MAX_BATCH_LENGTH)]


def _within(variable: str) -> Meta:
    return Meta(ge=VARIABLES[variable].low, le=VARIABLES[variable].high)


def _one_of(choices: Iterable[str]) -> Meta:
    """The decoder checks these, so that it can allow capitals and name the choices."""
    return Meta(max_length=MAX_NAME_LENGTH, examples=[str(choice) for choice in choices])


class Form(Struct, omit_defaults=True, gc=False):
    """What all forms share: nothing in one refers back to it, and unset fields are left out."""


class AssetMessage(Form):
    """Registers an asset, or replaces its registration."""

    asset_id: Name
    max_kw: Annotated[float, Meta(gt=0, le=MAX_MAGNITUDE)]
    group: Label | None = None
    active_from: Time | None = None
    active_until: Time | None = None
    min_price_per_mwh: Number | None = None
    max_price_per_mwh: Number | None = None
    contract: Annotated[str, _one_of(Contract)] | None = None
    markup_per_mwh: Number | None = None


class ReadingMessage(Form):
    """`start` and `minutes` with `kwh` or `kw`; or `time` with `register_kwh`."""

    asset_id: Name
    start: Time | None = None
    minutes: Minutes | None = None
    kwh: Numbers | None = None
    kw: Numbers | None = None
    time: Time | None = None
    register_kwh: Number | None = None
    state_of_charge: Annotated[float, Meta(ge=0, le=1)] | None = None


class PriceMessage(Form):
    """A day-ahead or imbalance price."""

    zone: Name
    start: Time
    minutes: Minutes
    price_per_mwh: Numbers
    currency: Name | None = None


class SignalMessage(Form):
    """The price that an asset is shown. For one asset and period, the highest `revision` holds."""

    asset_id: Name
    start: Time
    minutes: Minutes
    price_per_mwh: Numbers
    revision: Annotated[int, Meta(ge=0, lt=2**31)] = 0


class WeatherMessage(Form):
    """One or more weather variables at a time, and when that forecast was made."""

    time: Time
    temperature_c: Annotated[float, _within(TEMPERATURE)] | None = None
    irradiance_w_per_m2: Annotated[float, _within(IRRADIANCE)] | None = None
    wind_m_per_s: Annotated[float, _within(WIND)] | None = None
    issued_at: Time | None = None


class TradeMessage(Form):
    """A trade or, without a `trade_id`, the whole day-ahead purchase for its span."""

    start: Time
    minutes: Minutes
    kwh: Number
    block: Label | None = None
    price_per_mwh: Number | None = None
    trade_id: Label | int | None = None
    market: Annotated[str, _one_of(MARKET_NAMES)] | None = None


class GridMessage(Form):
    """One or more grid conditions at a time, for a group of assets or the whole zone."""

    time: Time
    group: Label | None = None
    co2_g_per_kwh: Number | None = None
    frequency_hz: Number | None = None
    voltage_pu: Number | None = None
    feeder_load_kw: Number | None = None


class ForecastMessage(Form):
    """An asset's use under a flat price."""

    asset_id: Name
    issued_at: Time
    start: Time
    minutes: Minutes
    p10_kwh: Numbers
    p50_kwh: Numbers
    p90_kwh: Numbers
    own_mean_kwh: Numbers | None = None


class ModelMessage(Form):
    """An asset's chosen model. Its parameters follow as further fields."""

    asset_id: Name
    model: str
    updated_at: Time


class EnvelopeMessage(Form):
    """A change of power that can be promised from `start`, and for how long."""

    asset_id: Label
    start: Time
    minutes: Minutes
    risk: Annotated[float, Meta(gt=0, le=1)]
    change_kw: Numbers
    hold_minutes: Numbers


class BidMessage(Form):
    """One delivery day's orders, as `flexcast export bids` writes them."""

    day: Annotated[str, Meta(extra_json_schema={"format": "date"})]
    version: int
    curves: list[dict[str, Any]]
    blocks: list[dict[str, Any]]
    market: str = DAY_AHEAD


class DeadLetterMessage(Form):
    """A message that could not be used. The store has all of a long payload."""

    topic: str
    partition: int
    offset: int
    reason: str
    payload: str


FORMS: dict[str, type[Form]] = {
    Kind.ASSETS: AssetMessage,
    Kind.READINGS: ReadingMessage,
    Kind.PRICES: PriceMessage,
    Kind.IMBALANCE: PriceMessage,
    Kind.WEATHER: WeatherMessage,
    Kind.SIGNALS: SignalMessage,
    Kind.TRADES: TradeMessage,
    Kind.GRID: GridMessage,
    Output.FORECASTS: ForecastMessage,
    Output.MODELS: ModelMessage,
    Output.ENVELOPES: EnvelopeMessage,
    Output.BIDS: BidMessage,
    Output.DEAD_LETTERS: DeadLetterMessage,
}


def json_schema(topic: str) -> dict[str, Any]:
    schema = msgspec.json.schema(FORMS[topic])
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
