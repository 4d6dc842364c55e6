"""Europe's bidding zones: their names and EIC codes, and whose clock they keep."""

import re

from flexcast.models.market_clock import BRITISH_CLOCK, SWISS_CLOCK, MarketClock, coupled_clock

_COUPLED_COUNTRIES = (
    "AT BE BG CZ DE DK EE ES FI FR GER GR HR HU IE IT LT LU LV NL NO PL PT RO SE SI SK"
)
EIC_CODES = {
    "AT": "10YAT-APG------L",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N",
    "DE-AT-LU": "10Y1001A1001A63L",
    "DE-LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GB": "10YGB----------A",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IE-SEM": "10Y1001A1001A59C",
    "IT-CALA": "10Y1001C--00096J",
    "IT-CNOR": "10Y1001A1001A70O",
    "IT-CSUD": "10Y1001A1001A71M",
    "IT-NORD": "10Y1001A1001A73I",
    "IT-SARD": "10Y1001A1001A74G",
    "IT-SICI": "10Y1001A1001A75E",
    "IT-SUD": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "ME": "10YCS-CG-TSO---S",
    "MK": "10YMK-MEPSO----8",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
}
_OTHER_NAMES = {
    "DE": "DE-LU",
    "GER": "DE-LU",
    "LU": "DE-LU",
    "IE": "IE-SEM",
    "UK": "GB",
    "IT-Calabria": "IT-CALA",
    "IT-Centre-North": "IT-CNOR",
    "IT-Centre-South": "IT-CSUD",
    "IT-North": "IT-NORD",
    "IT-Sardinia": "IT-SARD",
    "IT-Sicily": "IT-SICI",
    "IT-South": "IT-SUD",
}


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition("|")[2]).upper()


_ZONES = {
    **{_bare(zone): zone for zone in EIC_CODES},
    **{_bare(code): zone for zone, code in EIC_CODES.items()},
    **{_bare(name): zone for name, zone in _OTHER_NAMES.items()},
}


def known_zone(name: str) -> str | None:
    """The usual name of a zone: "dk_1", "BZN|DK1" and "10YDK-1--------W" are all DK1."""
    return _ZONES.get(_bare(name))


def same_zone(one: str, other: str) -> bool:
    return (known_zone(one) or _bare(one)) == (known_zone(other) or _bare(other))


def published_clock(zone: str) -> MarketClock | None:
    """None for a zone whose market flexcast does not know."""
    country = re.split("[^A-Z]", (known_zone(zone) or zone).upper())[0]
    if country in _COUPLED_COUNTRIES.split():
        return coupled_clock()
    return {"CH": SWISS_CLOCK, "GB": BRITISH_CLOCK}.get(country)
