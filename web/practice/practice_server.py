"""The practice exchange over HTTP, on loopback, with the mishaps of a real network.

It uses the standard library's server, since an ASGI application cannot hang up without a reply.
"""

import base64
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from random import Random
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import msgspec

from flexcast.infra.exchange.auction_client import ORDER_PATHS, PUBLIC_CLIENT, SCOPE
from flexcast.infra.messages.timestamps import parse_time
from flexcast.models.errors import InvalidInputError
from flexcast.web.practice.auction_house import AuctionHouse
from flexcast.web.practice.house_rules import RefusedRequestError

USERNAME = PASSWORD = "practice"
TOKEN_LIFE = timedelta(hours=1)
"""As in the replies that Nord Pool's documentation shows."""
MAX_REQUEST_BYTES = 5_000_000
"""A choice: far above 24 blocks of 100 periods, or 100 curves of 200 points."""
LATE_SHARE_OF_TIMEOUT = 1.5
"""A late request lands after the client has given up, and while it waits to look again."""
_PARTS = {path.strip("/"): part for part, path in ORDER_PATHS.items()}


class Mishap(StrEnum):
    FAIL = "fail"
    """Answer 503, and do nothing."""
    LOSE_REPLY = "lose-reply"
    """Do what is asked, and hang up."""
    ANSWER_LATE = "answer-late"
    """Wait until the client has given up, and only then do what is asked."""


def at_random(share: float, random: Random) -> Callable[[str, str], Mishap | None]:
    """Mishaps for `PracticeServer.mishap`, on about this share of the requests."""
    return lambda method, path: random.choice(list(Mishap)) if random.random() < share else None


class PracticeServer(ThreadingHTTPServer):
    def __init__(self, house: AuctionHouse, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.house = house
        self.mishap: Callable[[str, str], Mishap | None] = lambda method, path: None
        """Asked before each request."""
        self.client_timeout_seconds = house.settings.exchange.timeout_seconds
        self.stopping = threading.Event()
        self._lock = threading.Lock()
        self._token_expiries: dict[str, datetime] = {}

    @property
    def addresses(self) -> dict[str, str]:
        """The [exchange] settings that lead here."""
        root = f"http://127.0.0.1:{self.server_port}"
        return {"url": f"{root}/api/v1", "sign_in_url": root}

    def answer(self, method: str, target: str, credentials: str, body: bytes) -> tuple[int, Any]:
        address = urlsplit(target)
        try:
            with self._lock:
                if (method, address.path) == ("POST", "/connect/token"):
                    return 200, self._sign_in(credentials, body)
                expiry = self._token_expiries.get(credentials.removeprefix("Bearer "))
                if expiry is None or self.house.clock() >= expiry:
                    raise RefusedRequestError("Sign in first.", 401)
                return 200, self._route(method, address.path, dict(parse_qsl(address.query)), body)
        except RefusedRequestError as refusal:
            return refusal.status, {"Message": str(refusal)}

    def _sign_in(self, credentials: str, body: bytes) -> dict[str, Any]:
        client = base64.b64encode(":".join(PUBLIC_CLIENT).encode()).decode()
        form = {
            "grant_type": "password",
            "scope": SCOPE,
            "username": USERNAME,
            "password": PASSWORD,
        }
        if credentials != f"Basic {client}" or dict(parse_qsl(body.decode("latin-1"))) != form:
            raise RefusedRequestError("invalid_grant")
        token = secrets.token_urlsafe()
        self._token_expiries[token] = self.house.clock() + TOKEN_LIFE
        return {"access_token": token, "expires_in": TOKEN_LIFE.seconds, "token_type": "Bearer"}

    def _route(self, method: str, path: str, query: dict[str, str], body: bytes) -> Any:
        house = self.house
        match [method, *map(unquote, path.removeprefix("/api/v1/").split("/"))]:
            case ["GET", "auctions"]:
                bounds = (self._time(query, f"closeBidding{end}") for end in ("From", "To"))
                return house.auctions(*bounds)
            case ["GET", "auctions", auction_id]:
                return house.auction(auction_id)
            case ["GET", "auctions", auction_id, "orders"]:
                return house.orders(auction_id)
            case ["GET", "auctions", auction_id, "trades"]:
                return house.trades(auction_id)
            case ["GET", "auctions", auction_id, "prices"]:
                return house.prices(auction_id)
            case ["POST", kind] if kind in _PARTS:
                return house.place(_PARTS[kind], body)
            case ["GET", kind, order_id] if kind in _PARTS:
                return house.order(_PARTS[kind], order_id)
            case ["PATCH", kind, order_id] if kind in _PARTS:
                return house.change(_PARTS[kind], order_id, body)
        raise RefusedRequestError("There is no such route.", 404)

    def _time(self, query: dict[str, str], name: str) -> datetime:
        try:
            return datetime.fromtimestamp(parse_time(query.get(name, "")), UTC)
        except ValueError as error:
            raise RefusedRequestError(f"{name}: {error}") from None


class _Handler(BaseHTTPRequestHandler):
    server: PracticeServer

    def do_GET(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or len(length) > 9 or int(length) > MAX_REQUEST_BYTES:
            self._reply(413, {"Message": f"A request has at most {MAX_REQUEST_BYTES:,} bytes."})
            return
        body, server = self.rfile.read(int(length)), self.server
        mishap = server.mishap(self.command, urlsplit(self.path).path)
        if mishap is Mishap.FAIL:
            self._reply(503, {"Message": "The exchange is out of order."})
            return
        if mishap is Mishap.ANSWER_LATE:
            server.stopping.wait(LATE_SHARE_OF_TIMEOUT * server.client_timeout_seconds)
        reply = server.answer(self.command, self.path, self.headers.get("Authorization", ""), body)
        if mishap is not Mishap.LOSE_REPLY:
            self._reply(*reply)

    do_POST = do_PATCH = do_GET

    def _reply(self, status: int, value: Any) -> None:
        body = msgspec.json.encode(value)
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """The standard library would print each request."""


@contextmanager
def serve_practice(house: AuctionHouse, port: int = 0) -> Iterator[PracticeServer]:
    """Serve until the block ends. Port 0 is any free one."""
    try:
        server = PracticeServer(house, port)
    except OSError as error:
        raise InvalidInputError(f"cannot serve on port {port}: {error.strerror}") from None
    with server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.stopping.set()
            server.shutdown()
            thread.join()
