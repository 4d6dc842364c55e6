"""Requests to Nord Pool's auction API, as its reference client makes them.

No request is repeated here, except after a 401: only the caller knows whether that is safe.
"""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from typing import Any, Self, TypeVar
from urllib.parse import quote as escape

import httpx
import msgspec

from flexcast.infra.exchange import auction_forms as forms
from flexcast.infra.files.table import quote
from flexcast.infra.messages.timestamps import format_time
from flexcast.infra.settings.addresses import is_on_this_machine
from flexcast.infra.settings.exchange import ExchangeOptions
from flexcast.models.errors import ImpossibleRequestError, InvalidInputError, UnavailableError

T = TypeVar("T")

USERNAME_VARIABLE = "FLEXCAST_EXCHANGE_USERNAME"
PASSWORD_VARIABLE = "FLEXCAST_EXCHANGE_PASSWORD"
PUBLIC_CLIENT = ("client_auction_api", "client_auction_api")
"""The OAuth client's id and secret, which Nord Pool publishes, and all its members share."""
SCOPE = "auction_api"
ORDER_PATHS = {"curves": "/curveorders", "blocks": "/blockorders"}
MAX_REPLY_BYTES = 50_000_000
"""A choice: a hundred times the size of a day's orders with 24 blocks."""
_REASON_FIELDS = ("Message", "message", "detail", "errors", "title", "error")
_PASSING_STATUSES = (httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_MANY_REQUESTS)


class _Token(msgspec.Struct):
    access_token: str


class AuctionClient:
    """Signs in when first used, and again when the exchange says that its token has expired.

    Raises UnavailableError where it is unknown what the exchange did with a request.
    """

    def __init__(self, options: ExchangeOptions) -> None:
        if options.url is None or options.sign_in_url is None:
            raise InvalidInputError("no exchange is set: give url and sign_in_url under [exchange]")
        self.options = options
        self._url, self._sign_in_url = options.url.rstrip("/"), options.sign_in_url.rstrip("/")
        self._token: str | None = None
        self._http = httpx.Client(
            timeout=options.timeout_seconds,
            headers={"User-Agent": f"flexcast/{version('flexcast')}", "Accept": "application/json"},
            trust_env=not is_on_this_machine(options.url),
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def auctions(self, closing_from: datetime, closing_to: datetime) -> list[forms.ListedAuction]:
        query = {
            "closeBiddingFrom": format_time(forms.seconds(closing_from)),
            "closeBiddingTo": format_time(forms.seconds(closing_to)),
        }
        return _parse(self._request("GET", "/auctions", params=query), list[forms.ListedAuction])

    def auction(self, auction_id: str) -> forms.Auction:
        return _parse(self._of_auction(auction_id, ""), forms.Auction)

    def orders(self, auction_id: str, portfolio: str) -> forms.PlacedOrders:
        reply = self._of_auction(auction_id, "/orders", params={"portfolios": portfolio})
        # Any object would pass for "no orders", and then all would be placed a second time.
        if b'"curveOrders"' not in reply and b'"blockLists"' not in reply:
            raise UnavailableError("the exchange's reply is no list of orders")
        return _parse(reply, forms.PlacedOrders)

    def trades(self, auction_id: str, portfolio: str) -> list[forms.OrderTrades]:
        reply = self._of_auction(auction_id, "/trades", params={"portfolios": portfolio})
        return _parse(reply or b"[]", list[forms.OrderTrades])

    def prices(self, auction_id: str) -> list[forms.ContractPrices]:
        """The reference client reads one object here, and other public clients a list of them."""
        reply = self._of_auction(auction_id, "/prices").strip()
        listed = _parse(reply if reply[:1] == b"[" else b"[%b]" % reply, list[forms.AuctionPrices])
        return [contract for prices in listed for contract in prices.contracts]

    def place(self, part: str, body: Mapping[str, Any]) -> None:
        """A new order of "curves" or "blocks"."""
        self._request("POST", ORDER_PATHS[part], json=body)

    def change(self, part: str, order_id: str, body: Mapping[str, Any]) -> None:
        """Replace an order's curves or blocks. With none, it is cancelled."""
        self._request("PATCH", f"{ORDER_PATHS[part]}/{escape(order_id, safe='')}", json=body)

    def _of_auction(self, auction_id: str, rest: str, **request: Any) -> bytes:
        return self._request("GET", f"/auctions/{escape(auction_id, safe='')}{rest}", **request)

    def _request(self, method: str, path: str, **request: Any) -> bytes:
        for _ in range(2):
            self._token = token = self._token or self._sign_in()
            headers = {"Authorization": f"Bearer {token}"}
            status, body = self._send(method, self._url + path, headers=headers, **request)
            if status != httpx.codes.UNAUTHORIZED:
                break
            self._token = None
        if not httpx.codes.is_success(status):
            reason = _reason(body.replace(token.encode(), b"***"))
            raise ImpossibleRequestError(
                f"the exchange refused {method} {path} ({status}): {reason}"
            )
        return body

    def _sign_in(self) -> str:
        username, password = (os.environ.get(n, "") for n in (USERNAME_VARIABLE, PASSWORD_VARIABLE))
        if not (username.strip() and password):
            raise InvalidInputError(
                f"the exchange needs a user: set {USERNAME_VARIABLE} and {PASSWORD_VARIABLE}"
            )
        user = {"username": username.strip(), "password": password}
        status, body = self._send(
            "POST",
            f"{self._sign_in_url}/connect/token",
            data={"grant_type": "password", "scope": SCOPE} | user,
            auth=PUBLIC_CLIENT,
        )
        if not httpx.codes.is_success(status):
            # The reply is not shown, as it might repeat the password.
            raise InvalidInputError(
                f"the exchange refused the sign-in ({status}): check {USERNAME_VARIABLE},"
                f" {PASSWORD_VARIABLE}, and sign_in_url under [exchange]"
            )
        return _parse(body, _Token).access_token

    def _send(self, method: str, url: str, **request: Any) -> tuple[int, bytes]:
        """Redirects are not followed, since they would carry the secrets elsewhere."""
        body, give_up = bytearray(), time.monotonic() + 2 * self.options.timeout_seconds
        try:
            with self._http.stream(method, url, **request) as reply:
                for chunk in reply.iter_bytes():
                    body += chunk
                    if len(body) > MAX_REPLY_BYTES or time.monotonic() > give_up:
                        raise UnavailableError("the exchange's reply is too long, or too slow")
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise UnavailableError(
                f"the exchange gave no answer ({type(error).__name__})"
            ) from None
        if reply.is_server_error or reply.status_code in _PASSING_STATUSES:
            raise UnavailableError(f"the exchange is busy or out of order ({reply.status_code})")
        return reply.status_code, bytes(body)


def _parse(body: bytes, form: type[T]) -> T:
    try:
        return forms.as_form(msgspec.json.decode(body), form)
    except (ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise UnavailableError(f"the exchange's reply cannot be read: {error}") from None


def _reason(body: bytes) -> str:
    text = body.decode(errors="replace")
    with suppress(UnavailableError):
        fields = _parse(body, dict[str, Any])
        text = next((str(fields[name]) for name in _REASON_FIELDS if fields.get(name)), text)
    return quote(" ".join(text.split()), 300)
