"""Requests drawn from the feed's own OpenAPI schema, and from beside it."""

import json
from collections import Counter
from datetime import timedelta
from urllib.parse import quote

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.projects import stream

ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=8), inner),
    max_leaves=5,
)
KNOWN = {"asset_id": "car", "program_id": "flexcast", "start": "2024-10-26T08:00:00Z"}


def from_schema(schema):
    """Values for as much of JSON Schema as the feed uses."""
    match schema:
        case {"anyOf": choices}:
            return st.one_of(map(from_schema, choices))
        case {"enum": choices}:
            return st.sampled_from(choices)
        case {"format": "date"}:
            return st.dates().map(str)
        case {"format": "date-time"}:
            return st.datetimes().map(lambda moment: f"{moment.isoformat()}Z")
        case {"type": "object", "properties": properties, "required": required}:
            optional = {name: from_schema(one) for name, one in properties.items()}
            return st.fixed_dictionaries({n: optional.pop(n) for n in required}, optional=optional)
        case {"type": "array", "items": items}:
            return st.lists(from_schema(items), max_size=3)
        case {"type": "number"}:
            return st.floats(schema.get("minimum", 0), schema["maximum"])
    plain = {"string": st.text(), "integer": st.integers(), "boolean": st.booleans()}
    return (plain | {"null": st.none()})[schema["type"]]


def parameters(operation, place):
    def value(parameter):
        drawn = from_schema(parameter["schema"]) | st.text(max_size=12)
        return st.just(KNOWN[parameter["name"]]) | drawn if parameter["name"] in KNOWN else drawn

    each = {p["name"]: value(p) for p in operation.get("parameters", ()) if p["in"] == place}
    return (
        st.fixed_dictionaries(each) if place == "path" else st.fixed_dictionaries({}, optional=each)
    )


def as_the_cars(sent):
    """Few random messages would otherwise get past the check on their asset."""
    if isinstance(sent, list):
        return [as_the_cars(message) for message in sent]
    return {"minutes": 15, "kwh": 1, "start": KNOWN["start"]} | sent | {"asset_id": "car"}


def body(operation):
    for kind, content in operation.get("requestBody", {}).get("content", {}).items():
        valid = from_schema(content["schema"])
        if kind == "application/json":
            drawn = (valid.map(as_the_cars) | valid | ANY_JSON).map(json.dumps)
        else:
            drawn = valid.map(
                lambda form: "&".join(f"{k}={quote(str(v))}" for k, v in form.items())
            )
        return drawn | st.binary()
    return st.none()


def try_route(feed, method, path, operation, statuses):
    @settings(max_examples=40)
    @given(parameters(operation, "path"), parameters(operation, "query"), body(operation))
    def ask(parts, query, content):
        feed.now += timedelta(seconds=1)
        url = path.format(**{name: quote(part, safe="") for name, part in parts.items()})
        reply = feed.client.request(method, url, params=query, content=content)
        assert reply.status_code < 500
        statuses[reply.status_code] += 1

    ask()


def test_no_request_finds_a_server_error_or_leaves_the_stream_a_dead_letter(feed):
    statuses = Counter()
    for path, operations in feed.client.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            try_route(feed, method, path, operation, statuses)
    assert {200, 202, 400, 401, 403, 404} <= statuses.keys()
    stream(feed.project)
    assert feed.project.log.end_offsets(["dead-letters"]) == {("dead-letters", 0): 0}
