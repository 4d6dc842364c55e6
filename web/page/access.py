"""Who may read the page: those who ask for it by a name of its own, and know its password."""

import base64
import hmac
import ipaddress
import re
import socket
from collections.abc import Awaitable, Callable, Collection

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

from flexcast.models.errors import InvalidInputError

PASSWORD_VARIABLE = "FLEXCAST_PAGE_PASSWORD"

_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d+)?", re.ASCII)


class PageAccess:
    """Without the check on names, any web site could read the page, by pointing its own name here.

    A bare address cannot be pointed anywhere, so it always passes.
    """

    def __init__(
        self, names: Collection[str], password: str | None, metrics_by_any_name: bool
    ) -> None:
        """`metrics_by_any_name` serves a Prometheus on another machine, whose name is not given."""
        self._names = {"localhost", socket.gethostname().lower(), *names}
        self._password, self._metrics_by_any_name = password, metrics_by_any_name

    async def check(
        self, request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        path = request.scope["path"]
        if path == "/healthz":
            return await answer(request)
        by_any_name = path == "/metrics" and self._metrics_by_any_name
        if not (by_any_name or self._is_ours(request.headers.get("host", ""))):
            advice = "The page is not served by this name. Give it with `serve --page-name NAME`.\n"
            return PlainTextResponse(advice, 400)
        if not self._knows_password(request.headers.get("authorization", "")):
            challenge = {"WWW-Authenticate": 'Basic realm="flexcast", charset="UTF-8"'}
            return PlainTextResponse("Give the page's password, with any name.\n", 401, challenge)
        return await answer(request)

    def _is_ours(self, host: str) -> bool:
        try:
            name = host_name(host)
            return name in self._names or ipaddress.ip_address(name) is not None
        except (InvalidInputError, ValueError):
            return False

    def _knows_password(self, authorization: str) -> bool:
        if self._password is None:
            return True
        scheme, _, encoded = authorization.partition(" ")
        try:
            given = base64.b64decode(encoded).partition(b":")[2]
        except ValueError:
            return False
        expected = self._password.encode(errors="surrogateescape")
        return scheme.lower() == "basic" and hmac.compare_digest(given, expected)


def host_name(host: str) -> str:
    """The name or address in a Host header, without its port."""
    if match := _HOST.fullmatch(host.lower()):
        return match["address"] or match["name"]
    raise InvalidInputError(f"{host[:80]!r} is not a host's name, such as flexcast.example.com")
