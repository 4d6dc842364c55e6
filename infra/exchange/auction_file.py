"""An auction's description, saved as a file by someone who sends the orders themselves."""

from pathlib import Path
from typing import Any

import msgspec

from flexcast.infra.exchange.auction_forms import Auction, as_form
from flexcast.infra.files.containers import documents
from flexcast.infra.files.containers.text import find_encoding
from flexcast.infra.files.table import RowError
from flexcast.models.errors import InvalidInputError


def read_auction(path: Path, area: str) -> Auction:
    """Older ones list contracts without an area: those are for the portfolios' areas, or `area`."""
    try:
        values = documents.parse_json(documents.read_text(path, find_encoding(path, None)))
        if len(values) != 1 or not documents.have_field(values, "contracts"):
            raise InvalidInputError("it must describe one auction, with its contracts")
        contracts = documents.shaped(values[0]["contracts"], list[dict[str, Any]], "Nord Pool")
        if not documents.have_field(contracts, "areaCode"):
            contracts = [
                {"areaCode": code, "contracts": contracts} for code in _areas(values[0], area)
            ]
        return as_form(values[0] | {"contracts": contracts}, Auction)
    except RowError as error:
        raise InvalidInputError(f"{path}, line {error.number}: {error}") from None
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InvalidInputError(f"{path}: it is not JSON as Nord Pool writes it: {error}") from None
    except InvalidInputError as error:
        raise InvalidInputError(f"{path}: {error}") from None


def _areas(description: dict[str, Any], fallback: str) -> list[str]:
    portfolios = as_form(description | {"contracts": []}, Auction).portfolios
    return sorted({area.code for one in portfolios for area in one.areas}) or [fallback]
