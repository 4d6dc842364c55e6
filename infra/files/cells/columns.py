"""The roles that columns have by --column, or by a name that is flexcast's own or as plain."""

import re
from collections.abc import Mapping, Sequence

from flexcast.infra.files.cells.lexicon import Meaning
from flexcast.infra.files.cells.meanings import phrase
from flexcast.infra.files.cells.units import split_unit, words
from flexcast.infra.files.read_options import ReadOptions
from flexcast.infra.files.table import listing, quote
from flexcast.infra.records import Kind
from flexcast.models.errors import InvalidInputError
from flexcast.models.weather import VARIABLES

# For each role, names without their spaces, brackets and unit. An earlier name is preferred.
_NAMES = {
    "asset_id": "assetid asset meterid meter meteringpointid meteringpoint meternumber ean mpan "
    "gsrn deviceid device siteid site building id assetname name målepunktid målepunktsid",
    "zone": "zone biddingzone pricearea area deliveryarea pricezone region",
    "start": "start starttime startdatetime intervalstart periodstart deliverystart from fromtime "
    "validfrom begin datetime timestamp dateandtime datepertime time hour "
    "zeitstempel zeitpunkt uhrzeit zeit tidspunkt tid tijdstip tijd heure stunde",
    "date": "startdate fromdate date day datum dato fradato",
    "end": "end endtime enddatetime intervalend periodend periodending deliveryend to totime "
    "validto until hourending",
    "end_date": "enddate todate tildato",
    "minutes": "minutes minutesmin mins durationminutes durationmin intervalminutes intervalmin "
    "duration resolution",
    "unit": "unit units uom unitofmeasure unitofmeasurement måleenhed enhed enhet einheit "
    "maßeinheit eenheid unité unidad unità yksikkö jednostka",
    "currency": "currency",
    "issued_at": "issuedat issued issuetime forecastissued referencetime",
    "trade_id": "tradeid",
    "market": "market",
    "contract": "contract",
    "markup_per_mwh": "markup",
    "quality": "quality kvalitet",
    "state_of_charge": "stateofcharge soc",
    "block": "block",
    "price_per_mwh": "price",
    "group": "group",
    "max_kw": "max maxpower maximum maximumpower ratedpower capacity power",
    "active_from": "activefrom",
    "active_until": "activeuntil",
    "min_price_per_mwh": "minprice",
    "max_price_per_mwh": "maxprice",
}
_TIME_ROLES = ("start", "date", "end", "end_date", "minutes")
_INTERVAL = (*_TIME_ROLES, "value", "unit")
_TERMS = ("min_price_per_mwh", "max_price_per_mwh", "contract", "markup_per_mwh")
ROLES = {
    Kind.ASSETS: ("asset_id", "max_kw", "group", "active_from", "active_until", *_TERMS),
    Kind.READINGS: ("asset_id", *_INTERVAL, "export", "channel", "quality", "state_of_charge"),
    Kind.PRICES: ("zone", *_INTERVAL, "currency"),
    Kind.IMBALANCE: ("zone", *_INTERVAL, "currency"),
    Kind.SIGNALS: ("asset_id", *_INTERVAL, "currency"),
    Kind.TRADES: (*_INTERVAL, "block", "price_per_mwh", "trade_id", "market"),
    Kind.WEATHER: ("start", "date", "value", "unit", "issued_at", *VARIABLES),
    Kind.GRID: ("start", "date", "group"),
}
_OWN_COLUMNS: dict[Kind, list[tuple[str, ...]]] = {
    Kind.READINGS: [("start", "kwh"), ("start", "kw"), ("time", "register_kwh")],
    Kind.TRADES: [("start", "kwh")],
    Kind.WEATHER: [("time", variable) for variable in VARIABLES],
    Kind.GRID: [("time",)],
}
TOTAL = re.compile(r"\s*(?:(?:grand |sub)?totals?|sum|summe|gesamt|i alt|totaal|totalt)\W*", re.I)
TIMELY = (Meaning.DATE, Meaning.TIME, Meaning.HOUR, Meaning.PERIOD, Meaning.START, Meaning.END)
CELLS_JUDGED = 200
"""The first cells of a row are enough to tell what kind of row it is."""
_TIME_ZONE_WORDS = re.compile(r"(?:(?:utc|gmt)\d*|cet|percest|eet|pereest|local)+$|^(?:utc|local)")


def bare_name(name: str) -> str:
    """A header without what does not bear on its role: case, spacing, unit and time zone."""
    return _TIME_ZONE_WORDS.sub("", "".join(split_unit(name)[0]).replace("%", ""))


def find_roles(header: Sequence[str], kind: Kind, options: ReadOptions) -> dict[str, int]:
    """The index of the column for each role that has one. An empty name means it has none."""
    named = named_roles(kind, options)
    roles = {role: column_named(header, name, "--column") for role, name in named.items() if name}
    bare = [bare_name(name) for name in header]
    for role in _TIME_ROLES if options.wide else ROLES[kind]:
        for name in _NAMES.get(role, "").split() if role not in named else ():
            found = [i for i, own in enumerate(bare) if own == name and i not in roles.values()]
            if role in _TIME_ROLES:  # "Day (kWh)" is a tariff.
                found = [i for i in found if not split_unit(header[i])[1]]
            if found:
                roles[role] = _one_of(header, found, role)
                break
    return roles


def has_own_columns(header: Sequence[str], kind: Kind) -> bool:
    """Whether its times and values have flexcast's own names, which mean what they say."""
    names = {"_".join(words(name)) for name in header}
    return any(
        names.issuperset(own) for own in _OWN_COLUMNS.get(kind, [("start", "price_per_mwh")])
    )


def named_roles(kind: Kind, options: ReadOptions) -> dict[str, str]:
    """What --column says, with each role under its one name."""
    return {_role(role, kind): name for role, name in options.column.items()}


def header_score(cells: Sequence[str], kind: Kind, named: Mapping[str, str]) -> tuple[bool, int]:
    """Whether a row names the column that the kind cannot do without, and how many it names."""
    bare = {bare_name(cell) for cell in cells[:CELLS_JUDGED]}
    spelt = {tuple(words(cell)) for cell in cells} if named else set()
    roles = {role for role in ROLES[kind] if bare.intersection(_NAMES.get(role, "").split())}
    roles |= {role for role, name in named.items() if tuple(words(name)) in spelt}
    anchors = {"asset_id"} if kind is Kind.ASSETS else {"start", "time", "date", "end"}
    names_time = kind is not Kind.ASSETS and any(
        phrase(cell).is_plainly(*TIMELY) for cell in cells[:CELLS_JUDGED]
    )
    return bool(roles & anchors) or names_time, len(roles)


def missing_column(header: Sequence[str], role: str, wanted: str) -> InvalidInputError:
    return InvalidInputError(
        f"the header has no column {wanted}: it has {listing(header, 12)}. "
        f"Name the right one with --column {role}=NAME{_by_place(header)}"
    )


def _by_place(header: Sequence[str]) -> str:
    is_repeated = len(set(header)) < len(header)
    return " (where names repeat, '#3' names the third column)" if is_repeated else ""


def _role(role: str, kind: Kind) -> str:
    role = {"time": "start", "asset": "asset_id"}.get(role, role)
    if role not in ROLES[kind]:
        raise InvalidInputError(
            f"--column: {quote(role)} is not a role in {kind}; choose from {', '.join(ROLES[kind])}"
        )
    return role


def column_named(header: Sequence[str], name: str, flag_name: str) -> int:
    """By its name, or by its place as in "#3"."""
    found = [i for i, own in enumerate(header) if own == name.strip()]
    found = found or [i for i in range(len(header)) if name.strip() == f"#{i + 1}"]
    found = found or [i for i, own in enumerate(header) if words(own) == words(name)]
    if len(found) != 1:
        raise InvalidInputError(
            f"{flag_name}: {len(found) or 'no'} columns are named {quote(name)}; "
            f"the header has {listing(header, 12)}{_by_place(header)}"
        )
    return found[0]


def _one_of(header: Sequence[str], found: list[int], role: str) -> int:
    """Of a time given both in UTC and locally, UTC is the one that is never ambiguous."""
    found = [i for i in found if "utc" in header[i].lower()] or found
    if len(found) > 1:
        raise InvalidInputError(
            f"the columns {listing([header[i] for i in found])} could each be the {role}; "
            f"remove one, or choose with --column {role}=NAME{_by_place(header)}"
        )
    return found[0]
