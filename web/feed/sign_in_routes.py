"""OpenADR's sign-in, which is OAuth's client credentials grant (RFC 6749, section 4.4).

The client's id is the asset's, and its secret is the token. The access token is that same token,
so that revoking it ends all access at once, and nothing more has to be stored.
"""

import base64
from urllib.parse import parse_qsl, unquote_plus

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse

from flexcast.infra.records import plain_name
from flexcast.web.feed.door import Door
from flexcast.web.feed.request_limits import limited_body

GRANT = "client_credentials"
SIGN_IN_AGAIN_SECONDS = 3600
"""Clients expect a lifetime. This is the standard's own example."""
MAX_FORM_BYTES = 16_384
"""The standard allows 4,096 characters in each of three fields."""

_FIELDS = {
    "grant_type": {"enum": [GRANT]},
    "client_id": {"type": "string"},
    "client_secret": {"type": "string"},
}
_SCHEMA = {"type": "object", "properties": _FIELDS, "required": list(_FIELDS)}
_FORM = {"required": True, "content": {"application/x-www-form-urlencoded": {"schema": _SCHEMA}}}
_NO_STORE = {"Cache-Control": "no-store"}


def sign_in_routes(door: Door) -> APIRouter:
    router = APIRouter(tags=["OpenADR 3.1"])

    @router.get("/auth/server")
    async def token_address(request: Request) -> dict[str, str]:
        return {"tokenURL": str(request.url_for("sign_in"))}

    @router.post("/auth/token", openapi_extra={"requestBody": _FORM})
    async def sign_in(request: Request) -> Response:
        body = await limited_body(request, MAX_FORM_BYTES)
        form = dict(parse_qsl(body.decode(errors="replace")))
        client_id, secret = _credentials(form, request.headers.get("authorization", ""))
        try:
            caller = await run_in_threadpool(door.admit, secret)
        except HTTPException as refusal:
            if refusal.status_code != 401:
                raise
            caller = None
        if caller is None or caller.asset.asset_id != plain_name(client_id):
            return _error(
                401, "invalid_client", "give the asset's id, with its token as the secret"
            )
        if form.get("grant_type") != GRANT:
            kind = "unsupported_grant_type" if "grant_type" in form else "invalid_request"
            return _error(400, kind, f"grant_type must be {GRANT}")
        grant = {
            "access_token": secret,
            "token_type": "Bearer",
            "expires_in": SIGN_IN_AGAIN_SECONDS,
        }
        return JSONResponse(grant, headers=_NO_STORE)

    return router


def _credentials(form: dict[str, str], authorization: str) -> tuple[str, str]:
    """From the form, as OpenADR has it, or from the header, as many OAuth libraries send them."""
    scheme, _, encoded = authorization.partition(" ")
    if scheme.lower() != "basic" or "client_secret" in form:
        return form.get("client_id", ""), form.get("client_secret", "")
    try:
        client_id, _, secret = base64.b64decode(encoded).decode().rpartition(":")
    except ValueError:
        return "", ""
    return unquote_plus(client_id), secret


def _error(status: int, kind: str, description: str) -> Response:
    return JSONResponse({"error": kind, "error_description": description}, status, _NO_STORE)
