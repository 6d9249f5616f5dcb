"""What a request must pass: host, origin, size and token."""

import logging
from typing import Annotated

from fastapi import HTTPException, Request, Security
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from aureole_daemon.api.access import Access
from aureole_daemon.api.backend import BackendArg
from aureole_daemon.config.token import TOKEN_VARIABLE

MAX_BODY_BYTES = 4096
MAX_URL_BYTES = 2048

_TOO_LARGE = f"the request's body is over {MAX_BODY_BYTES} bytes"
_BROWSER_RULES = [
    (
        b"content-security-policy",
        b"default-src 'self'; img-src 'self' data: blob:; style-src 'self' 'unsafe-inline'; "
        b"base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    # Revalidating keeps a page from running the scripts of an earlier release.
    (b"cache-control", b"no-cache, private"),
]
_log = logging.getLogger("aureole.api")


class Guard:
    """Middleware that keeps other web pages and oversized requests out."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_rules(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_BROWSER_RULES]
            await send(message)

        refusal = self._refusal(scope)
        app = JSONResponse({"detail": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, _limited(receive), send_with_rules)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", "localhost"), headers.get("origin")
        if not self._access.knows_host(host):
            return 403, f"this server does not answer to {host[:100]}; add it to api.allowed_hosts"
        if origin is not None and not self._access.trusts_origin(origin, host):
            return 403, "requests from other web pages are refused"
        if len(scope["path"]) + len(scope["query_string"]) > MAX_URL_BYTES:
            return 414, f"the URL is over {MAX_URL_BYTES} bytes"
        if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
            return 413, _TOO_LARGE
        return None


def _limited(receive: Receive) -> Receive:
    """A chunked body states no length, so it is counted as it comes."""
    received_bytes = 0

    async def counting() -> Message:
        nonlocal received_bytes
        message = await receive()
        received_bytes += len(message.get("body", b""))
        if received_bytes > MAX_BODY_BYTES:
            raise HTTPException(413, _TOO_LARGE)
        return message

    return counting


# Puts the token into the OpenAPI schema; `Access` judges the header itself.
_Bearer = Annotated[object, Security(HTTPBearer(scheme_name="token", auto_error=False))]


def has_token(request: Request, access: Access) -> bool:
    return access.accepts(request.headers.get("authorization"))


async def may_read(request: Request, backend: BackendArg, _: _Bearer) -> None:
    if not (backend.access.public_reading or has_token(request, backend.access)):
        raise _unauthorized("reading")


async def may_control(request: Request, backend: BackendArg, _: _Bearer) -> None:
    if backend.daemon is None:
        raise HTTPException(403, "control is off: this server has no daemon")
    if backend.access.token_digest is None:
        raise HTTPException(403, f"control is off: set {TOKEN_VARIABLE} or api.token_file")
    if not has_token(request, backend.access):
        _log.warning("Refused control to %s: no valid token", client_address(request))
        raise _unauthorized("control")


def client_address(request: Request) -> str:
    return request.client.host if request.client else "an unknown address"


def _unauthorized(what: str) -> HTTPException:
    message = f"{what} needs the token, in the header `Authorization: Bearer TOKEN`"
    return HTTPException(401, message, headers={"WWW-Authenticate": "Bearer"})
