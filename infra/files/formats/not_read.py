"""Formats that are recognised but not read, so that a message can name them."""

import re

from flexcast.models.errors import InvalidInputError

_READINGS = "ask for the readings as CSV, with a time and an amount of energy in each row"
_PRICES = "download the prices from ENTSO-E, or use `fetch prices`"
_WEATHER = "save a table with the columns time and temperature_c"
_FORMATS = [
    (re.compile(pattern, re.S), f"it is {name}, which flexcast does not read; {advice}")
    for pattern, name, advice in (
        (
            r'"?100"?,"?NEM1[23]|"?200"?,[^\n]*\n"?300"?,"?\d{8}',
            "in the format NEM12 or NEM13",
            _READINGS,
        ),
        (r"UN[AB].*MSCONS", "an EDIFACT message of the type MSCONS", _READINGS),
        (r"UNA\W{5}|UNB\+", "an EDIFACT message", _READINGS),
        (r"MARGINALPDBC(?:PT)?;|OMIE ?- ?Mercado|OMEL ?- ?Mercado", "one of OMIE's files", _PRICES),
        (r"<.*naesb\.org/espi", "Green Button XML", _READINGS),
        (r"<.*ValidatedMeteredData", "SDAT or ebIX XML", _READINGS),
        (r"/\w{3}5[^\n]*\n.*\d-\d:\d+\.\d+\.\d+\(", "a meter's P1 telegram", _READINGS),
        (r"LOCATION,[^\n]*\nDESIGN CONDITIONS", "an EnergyPlus weather file", _WEATHER),
        (
            r".*KONINKLIJK NEDERLANDS METEOROLOGISCH|# ?STN,YYYYMMDD",
            "one of KNMI's files",
            _WEATHER,
        ),
    )
]


def refuse_by_name(start: str) -> None:
    """`start` is the first of a file's text."""
    for pattern, message in _FORMATS:
        if pattern.match(start):
            raise InvalidInputError(message)
