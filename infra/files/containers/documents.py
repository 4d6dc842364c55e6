"""JSON and XML, which are read whole, within limits on size and nesting."""

import json
import re
from collections.abc import Iterator
from io import StringIO
from pathlib import Path
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, ParseError

import msgspec
import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from flexcast.infra.files import limits
from flexcast.infra.files.containers.unpacking import too_large
from flexcast.infra.files.table import Exact, RowError
from flexcast.models.errors import InvalidInputError

T = TypeVar("T")

JSON_START = re.compile(r'\{\s*["}]|\[\s*[\[\]{]')
_TOO_DEEP = f"it is nested past the limit of {limits.MAX_NESTING} levels"
_ALL_BUT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[^\[\]{}"]+', re.S)
_SPACE = re.compile(r"\s*")


def read_text(path: Path, encoding: str) -> str:
    if path.stat().st_size > limits.MAX_DOCUMENT_BYTES:
        raise InvalidInputError(too_large("JSON and XML", limits.MAX_DOCUMENT_BYTES))
    return path.read_text(encoding=encoding)


def parse_json(text: str) -> list[Any]:
    """The values of an array, or those that follow one another, as in JSON Lines.

    Numbers stay text, so that an id keeps its digits.
    """
    brackets = np.frombuffer(_ALL_BUT_BRACKETS.sub("", text).encode(), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > limits.MAX_NESTING:
        raise InvalidInputError(_TOO_DEEP)
    decoder = json.JSONDecoder(parse_float=Exact, parse_int=Exact, parse_constant=Exact)
    values, position = [], 0
    try:
        while (space := _SPACE.match(text, position)) and space.end() < len(text):
            value, position = decoder.raw_decode(text, space.end())
            values.extend(value if isinstance(value, list) else [value])
    except json.JSONDecodeError as error:
        raise RowError(error.lineno, f"the JSON is broken or cut short: {error.msg}") from None
    return values


def have_field(values: list[Any], *names: str) -> bool:
    """Whether the first value is an object with one of these fields."""
    return bool(values) and isinstance(values[0], dict) and not values[0].keys().isdisjoint(names)


def shaped(value: Any, shape: type[T], source: str) -> T:
    """The value as `shape`, or a refusal that names the field at fault."""
    try:
        return msgspec.convert(value, shape, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        raise InvalidInputError(f"it is not JSON as {source} writes it: {error}") from None


def xml_elements(text: str) -> Iterator[tuple[int, Element]]:
    """Each element as it closes, with its depth, and without its namespace. The root has depth 0.

    A document type is refused, so no entity is ever expanded or fetched.
    """
    depth = 0
    try:
        for event, element in iterparse(StringIO(text.lstrip()), ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            if depth > limits.MAX_NESTING:
                raise InvalidInputError(_TOO_DEEP)
            if event == "end":
                element.tag = element.tag.rpartition("}")[2]
                yield depth, element
    except DefusedXmlException:
        raise InvalidInputError(
            "it has a DOCTYPE, as a web page or XML with entities has; these are not read"
        ) from None
    except ParseError as error:
        cause = str(error).partition(":")[0]
        raise RowError(error.position[0], f"the XML is broken or cut short: {cause}") from None
