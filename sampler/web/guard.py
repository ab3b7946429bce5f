"""Access control for the field server: tokens, origins and limits on the size of requests."""

import ipaddress
import secrets
from collections.abc import MutableMapping
from typing import Any, NamedTuple

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

MOST_BYTES = 16_384
_MOST_DIGITS_OF_A_LENGTH = 12
_COOKIE_SECONDS = 30 * 24 * 60 * 60
EXPIRED = (
    "This link has expired, as it does whenever the laptop's server is started again. Scan the QR "
    "code that the laptop shows now. Marks that are waiting stay on this phone, and are sent then."
)
_PAGE = (
    '<!doctype html><meta name="viewport" content="width=device-width, initial-scale=1">'
    "<title>Field page</title><h1>Field page</h1><p>{}</p>"
)
_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


class _Refusal(NamedTuple):
    status: int
    reason: str


def is_loopback(host: str) -> bool:
    """Whether this address or name can only mean the computer that uses it."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    """Refuses requests that the app should not see, and adds security headers to every reply.

    With a token, every request must show it. Without one, the Host must be this computer, which
    stops another site from reaching the server through a name of its own.
    """

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuse the request or pass it on. Anything but HTTP is ignored."""
        if scope["type"] != "http":
            return
        request = Request(scope)
        refusal = self._refusal(request)
        added_headers = dict(_HEADERS)
        if self._token and refusal is None and "token" in request.query_params:
            added_headers["set-cookie"] = _token_cookie(request, self._token)

        async def send_with_headers(message: MutableMapping[str, Any]) -> None:
            if message["type"] == "http.response.start":
                encoded = [(name.encode(), text.encode()) for name, text in added_headers.items()]
                message["headers"] = [*message["headers"], *encoded]
            await send(message)

        if refusal is None:
            await self._app(scope, receive, send_with_headers)
        else:
            response: Response = JSONResponse({"error": refusal.reason}, refusal.status)
            if "text/html" in request.headers.get("accept", ""):  # a person is opening the page
                response = HTMLResponse(_PAGE.format(refusal.reason), refusal.status)
            await response(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> _Refusal | None:
        """Why the request may not pass, or None if it may."""
        if self._token:
            if not secrets.compare_digest(_token_shown(request).encode(), self._token.encode()):
                return _Refusal(401, EXPIRED)
        elif not is_loopback(_host_name(request)):
            return _Refusal(403, "This server answers only to localhost.")
        if request.method in ("GET", "HEAD"):
            return None
        return _refusal_to_write(request)


def _refusal_to_write(request: Request) -> _Refusal | None:
    """Why a write is refused, if it is. It must be JSON of a stated, small size from the page."""
    headers = request.headers
    if _is_from_another_site(request):
        return _Refusal(403, "Only the field page itself may write.")
    length = headers.get("content-length", "")
    if not length.isdecimal() or "transfer-encoding" in headers:
        return _Refusal(411, "The request must state its length.")
    if len(length) > _MOST_DIGITS_OF_A_LENGTH or int(length) > MOST_BYTES:
        return _Refusal(413, f"The request is over the limit of {MOST_BYTES:,} bytes.")
    media_type = headers.get("content-type", "").partition(";")[0].strip()
    if media_type != "application/json":
        return _Refusal(415, "Send JSON.")
    return None


def _is_from_another_site(request: Request) -> bool:
    """Whether a browser's headers show a cross-site request. Other clients send none, and pass."""
    headers = request.headers
    our_origin = f"{request.scope['scheme']}://{headers.get('host', '')}"
    if headers.get("origin", our_origin) != our_origin:
        return True
    return headers.get("sec-fetch-site", "none") not in ("same-origin", "none")


def _host_name(request: Request) -> str:
    """The Host header without its port, and without the brackets round an IPv6 address."""
    host = request.headers.get("host", "")
    name, _, port = host.rpartition(":")
    if port.isdigit():
        host = name
    return host.strip("[]")


def _token_shown(request: Request) -> str:
    """The token in the address, or else in the Authorization header, or else in the cookie."""
    in_address = request.query_params.get("token")
    in_header = request.headers.get("authorization", "").removeprefix("Bearer ")
    return in_address or in_header or request.cookies.get(_cookie_name(request), "")


def _cookie_name(request: Request) -> str:
    """The cookie's name. It includes the port, since browsers share cookies between ports."""
    port = request.scope["server"][1]
    return f"sampler-{port}"


def _token_cookie(request: Request, token: str) -> str:
    """The Set-Cookie header that lets a phone come back without the token in its address."""
    name = _cookie_name(request)
    cookie = f"{name}={token}; Path=/; Max-Age={_COOKIE_SECONDS}; HttpOnly; SameSite=Lax"
    if request.url.scheme == "https":
        cookie += "; Secure"
    return cookie
