"""Units as headers and flags spell them, and their conversion to kWh, price per MWh and °C."""

import re
from dataclasses import dataclass, replace
from enum import Enum


class Measure(Enum):
    ENERGY = "energy"
    POWER = "mean power"
    REGISTER = "running total"
    PRICE = "price"
    TEMPERATURE = "temperature"
    IRRADIANCE = "irradiance"
    SPEED = "speed"
    OTHER = "other"


@dataclass(frozen=True)
class Unit:
    """value in flexcast's unit = (value - zero) * scale; power becomes kW."""

    name: str
    measure: Measure
    scale: float = 1.0
    zero: float = 0.0
    currencies: tuple[str, ...] = ()
    """Those that the name can stand for; none where it does not say."""
    is_certain: bool = False
    """Energy that is each interval's own, however much it looks like a running total."""


_CROWNS = ("DKK", "NOK", "SEK")
_CODES = "EUR DKK NOK SEK GBP CHF PLN CZK HUF RON BGN RSD ISK UAH TRY USD CAD AUD NZD JPY"
_MONEY: dict[str, tuple[float, tuple[str, ...]]] = {
    **{code.lower(): (1.0, (code,)) for code in _CODES.split()},
    **dict.fromkeys(("€", "euro"), (1.0, ("EUR",))),
    **dict.fromkeys(("c", "ct", "cent", "cents", "snt", "senti"), (0.01, ("EUR", "USD"))),
    **dict.fromkeys(("øre", "öre", "ore"), (0.01, _CROWNS)),
    **dict.fromkeys(("p", "pence"), (0.01, ("GBP",))),
    "kr": (1.0, _CROWNS),
    "zł": (1.0, ("PLN",)),
    "kč": (1.0, ("CZK",)),
    "£": (1.0, ("GBP",)),
    "$": (1.0, ("USD", "CAD", "AUD", "NZD")),
}
_PREFIXES = {"": ("", 1e-3), "k": ("k", 1.0), "m": ("M", 1e3)}
_SPELT_PREFIXES = {"": "", "kilo": "k", "mega": "m"}
_FIXED = {
    **{p + "wh": Unit(n + "Wh", Measure.ENERGY, s) for p, (n, s) in _PREFIXES.items()},
    **{p + "w": Unit(n + "W", Measure.POWER, s) for p, (n, s) in _PREFIXES.items()},
    **{p + "wh per h": Unit(n + "W", Measure.POWER, s) for p, (n, s) in _PREFIXES.items()},
    **{f"register {p}wh": Unit(n + "Wh", Measure.REGISTER, s) for p, (n, s) in _PREFIXES.items()},
    **dict.fromkeys(("c", "degc", "deg c", "celsius"), Unit("°C", Measure.TEMPERATURE)),
    **dict.fromkeys(
        ("f", "degf", "deg f", "fahrenheit"), Unit("°F", Measure.TEMPERATURE, 5 / 9, 32.0)
    ),
    **dict.fromkeys(("k", "kelvin"), Unit("K", Measure.TEMPERATURE, 1.0, 273.15)),
    **dict.fromkeys(("w per m2", "w per m²", "w m2"), Unit("W/m²", Measure.IRRADIANCE)),
    "m per s": Unit("m/s", Measure.SPEED),
    **dict.fromkeys(("km per h", "kmh", "kph"), Unit("km/h", Measure.SPEED, 1 / 3.6)),
    **dict.fromkeys(("mph", "mp per h"), Unit("mph", Measure.SPEED, 1609.344 / 3600)),
    **dict.fromkeys(("kn", "knots"), Unit("kn", Measure.SPEED, 1852 / 3600)),
}
_FIXED |= {
    f"{spelt}watt{ending}": _FIXED[prefix + short]
    for spelt, prefix in _SPELT_PREFIXES.items()
    for ending, short in (("", "w"), ("s", "w"), (" hour", "wh"), (" hours", "wh"))
}
# As programs split "kWh" into words, and as it is printed by the rules of the SI.
_FIXED |= {
    "k wh": _FIXED["kwh"],
    "kw h": _FIXED["kwh"],
    "m wh": _FIXED["mwh"],
    "mw h": _FIXED["mwh"],
}
_FIXED |= {f"interval {p}wh": replace(_FIXED[f"{p}wh"], is_certain=True) for p in _PREFIXES}
_GLUED_UNIT = re.compile(r"(?<=[a-z]{2})(?:[kK][wW]h?|KWH|MWh?|Wh)\b")
_PRICE = re.compile(r"(?:(\S+) )?per (kwh|mwh)e?")


def words(text: str) -> list[str]:
    """A name's words in lower case, whatever stands between them. A slash reads as "per"."""
    return re.findall(r"[^\W_]+|[€£$%]", text.lower().replace("/", " per ").replace("℃", " c"))


def parse_unit(text: str) -> Unit | None:
    spelt = " ".join(words(text))
    if spelt in _FIXED:
        return _FIXED[spelt]
    price = _PRICE.fullmatch(spelt)
    if price is None or (price[1] and price[1] not in _MONEY):
        return None
    scale, currencies = _MONEY.get(price[1], (1.0, ()))
    money = price[1].upper() if (price[1] or "").upper() in currencies else price[1]
    energy, per_mwh = ("kWh", 1000.0) if price[2] == "kwh" else ("MWh", 1.0)
    name = f"{money}/{energy}" if money else f"per {energy}"
    return Unit(name, Measure.PRICE, scale * per_mwh, currencies=currencies)


def split_unit(name: str) -> tuple[list[str], Unit | None]:
    """A column's name as its other words and its unit: "Use (kWh)" is (["use"], kWh)."""
    parts = words(_GLUED_UNIT.sub(r" \g<0>", name))
    for length in (3, 2, 1):
        for at in range(len(parts) - length, -1, -1):
            # Single letters are units only at the end: "W wing" and "C block" are names.
            if length == 1 and len(parts[at]) == 1 and (at < len(parts) - 1 or at == 0):
                continue
            if unit := parse_unit(" ".join(parts[at : at + length])):
                rest = parts[:at] + parts[at + length :]
                return _with_currency(rest, unit)
    return parts, None


def currencies_in(text: str) -> tuple[str, ...]:
    """The currencies that a text can be naming."""
    named = (_MONEY[word] for word in words(text) if word in _MONEY and word not in ("c", "p"))
    return next((currencies for _, currencies in named), ())


def _with_currency(rest: list[str], unit: Unit) -> tuple[list[str], Unit]:
    """Find the currency of a name such as "price_per_mwh (DKK)"."""
    if unit.measure is Measure.PRICE and not unit.currencies:
        for word in rest:
            if word in _MONEY and (priced := parse_unit(f"{word} {unit.name}")):
                return [other for other in rest if other != word], priced
    return rest, unit
