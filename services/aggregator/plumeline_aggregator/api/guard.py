"""Who may read and write. Positions and compliance results are sensitive."""

import secrets
from dataclasses import dataclass, field
from typing import Self

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from plumeline.clients.api_client import is_loopback
from plumeline.clients.connections import secret
from plumeline.errors import InputError
from plumeline_aggregator.api.routing import json_response

READ_TOKEN = "PLUMELINE_READ_TOKEN"
WRITE_TOKEN = "PLUMELINE_WRITE_TOKEN"
SHORTEST_TOKEN = 16
MAX_BODY_BYTES = 2**20
MAX_LOG_BYTES = 50 * 2**20

_PRIVATE = ("/api/", "/metrics")
_TAKE_A_LOG = ("/logs", "/dashboard/inspection")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Tokens:
    read: str = field(repr=False)
    write: str = field(repr=False)

    @classmethod
    def for_host(cls, host: str) -> Self | None:
        """The tokens in the environment. Only on loopback may there be none."""
        read, write = secret(READ_TOKEN), secret(WRITE_TOKEN)
        if not read and not write and is_loopback(host):
            return None
        place = f"{READ_TOKEN} and {WRITE_TOKEN}"
        fix = "Set each to its own random text, such as that of `openssl rand -hex 24`"
        if not read or not write:
            why = "if one is" if is_loopback(host) else f"to listen on {host}"
            raise InputError(place, f"both must be set {why}", fix)
        if read == write or min(len(read), len(write)) < SHORTEST_TOKEN:
            raise InputError(place, f"they must differ, and have {SHORTEST_TOKEN} characters", fix)
        return cls(read, write)


class Guard:
    """ASGI middleware. The dashboard's own files and the probes hold no data, and need no token."""

    def __init__(self, app: ASGIApp, tokens: Tokens | None, images_from: str = "") -> None:
        """`images_from` is the one other origin that the page may ask, for a map's tiles."""
        self._app = app
        self._headers = {
            name: value.replace("blob:", f"blob: {images_from}".strip())
            for name, value in _HEADERS.items()
        }
        self._tokens = tokens

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        app = self._app
        if scope["type"] == "http" and (refusal := self._refusal(Request(scope))):
            app = json_response({"detail": refusal[1]}, refusal[0])
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        writes = request.method not in ("GET", "HEAD")
        host = request.headers.get("host", "")
        # With no token to stop it, a page could point its own name at this machine and read.
        if self._tokens is None and not is_loopback(_host_name(host)):
            return 403, "with no tokens set, the API answers only to localhost"
        if not writes and not request.scope["path"].startswith(_PRIVATE):
            return None
        origin = request.headers.get("origin")
        foreign = origin is not None and origin.partition("://")[2] != host
        site = request.headers.get("sec-fetch-site")
        if site in ("cross-site", "same-site") or (foreign and site is None):
            return 403, "another site's page may not use this API"
        length = request.headers.get("content-length", "")
        if request.method == "DELETE" and "transfer-encoding" not in request.headers:
            length = length or "0"
        most = MAX_LOG_BYTES if request.scope["path"].endswith(_TAKE_A_LOG) else MAX_BODY_BYTES
        if writes and not (length.isdecimal() and int(length) <= most):
            return 413, f"a request needs a Content-Length of at most {most} bytes"
        return None if self._tokens is None else _unauthorised(request, self._tokens, writes)


def _unauthorised(request: Request, tokens: Tokens, writes: bool) -> tuple[int, str] | None:
    given = request.headers.get("authorization", "").encode()
    may_read, may_write = (
        secrets.compare_digest(given, f"Bearer {token}".encode())
        for token in (tokens.read, tokens.write)
    )
    if may_write or (may_read and not writes):
        return None
    return (403, "this needs the write token") if may_read else (401, "a valid token is needed")


def _host_name(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0].lower()
