"""A page's HTML, from its template and its data.

Data enters a page only as JSON, and the scripts write it into the document only as text.
"""

from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import msgspec
import numpy as np
from markupsafe import Markup

DECIMALS = 6
"""A choice: finer than any chart shows, and it keeps the page small."""


def render(template: str, **context: Any) -> Iterator[str]:
    """In pieces, so that a browser can fetch the chart library while the data is being read."""
    return _environment().get_template(template).generate(context)


def write_page(path: Path, template: str, **context: Any) -> None:
    """One file that holds all it needs, the chart library included."""
    html = "".join(render(template, served=False, plotly=Markup(plotly_js()), **context))
    path.write_text(html, encoding="utf-8")


def to_json(data: Any) -> bytes:
    """Arrays become lists, with null for NaN."""
    return msgspec.json.encode(data, enc_hook=_to_builtin)


@cache
def plotly_js() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _to_builtin(value: np.ndarray | np.generic) -> Any:
    if value.dtype.kind == "f":
        return (np.round(value.astype(np.float64), DECIMALS) + 0.0).tolist()
    return value.tolist()


def _embedded(data: Any) -> Markup:
    # Without "<", no text can close the script element that holds it.
    return Markup(to_json(data).decode().replace("<", "\\u003c"))


def _source(name: str) -> Markup:
    return Markup((files("flexcast.web.page.static") / name).read_text(encoding="utf-8"))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: str(_source(name))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["embedded"] = _embedded
    environment.globals["source"] = _source
    return environment
