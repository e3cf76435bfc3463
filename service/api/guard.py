"""Keeping other sites out. With no sign-in, being on this machine is the only credential."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class LoopbackOnly:
    """A page on another site can aim a browser here, by its own name or by a cross-site post."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if problem := _refusal(Headers(scope=scope)):
            app = JSONResponse({"detail": problem}, 403)
        await app(scope, receive, send_with_headers)


def _refusal(headers: Headers) -> str | None:
    host, origin = headers.get("host", ""), headers.get("origin")
    try:
        if urlsplit(f"//{host}").hostname not in _LOOPBACK:
            return "the Host header must be 127.0.0.1 or localhost"
        if origin is not None and urlsplit(origin).netloc != host:
            return "requests from another site are refused"
    except ValueError:
        return "the Host or Origin header is malformed"
    return None
