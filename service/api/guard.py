"""Every request passes here first, so a new route is closed until it is opened on purpose."""

import ipaddress
import socket
import time
from collections import OrderedDict
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...connectors.protocols.payload import MAX_PAYLOAD_BYTES
from ...connectors.records.record_format import MAX_DATA_BYTES
from ..clock import microseconds
from ..runtime.runtime import Runtime
from ..store.tokens import Role, Tokens, User, hashed

SESSION = "/api/v1/session"
_PUBLIC = {"/", "/docs", "/healthz", "/readyz"}
_INGESTED_BYTES = {"/api/v1/samples": MAX_PAYLOAD_BYTES, "/api/v1/records": MAX_DATA_BYTES}
_OTHER_BYTES = 2**16
_MOST_FAILURES, _FAILURE_S, _MOST_CALLERS = 10, 60.0, 10_000
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache, private",
}
LOCAL = User("local", Role.OPERATOR)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def roles_for(method: str, path: str) -> Collection[Role] | None:
    """None for what anyone may have: the page's own files, the probes and signing in."""
    reads = method in ("GET", "HEAD")
    if (reads and (path in _PUBLIC or path.startswith("/console/"))) or (
        path == SESSION and not reads
    ):
        return None
    if reads:
        return Role.VIEWER, Role.OPERATOR
    return (Role.INGEST, Role.OPERATOR) if path in _INGESTED_BYTES else (Role.OPERATOR,)


class AccessControl:
    def __init__(self, runtime: Runtime, host: str, port: int) -> None:
        self._runtime, self._on_loopback = runtime, is_loopback(host)
        self.tokens = Tokens(runtime.database.folder)
        self._failures = OrderedDict[str, list[float]]()
        # Cookies do not keep ports apart, and two services may share a machine.
        self.cookie = f"statorwatch_{port}"
        self._own_names = {host.lower()}
        self._own_names |= set() if self._on_loopback else {socket.gethostname().lower()}

    @property
    def is_open(self) -> bool:
        """Whether being on this machine is credential enough. Behind a proxy, it is not."""
        return self._on_loopback and not self.tokens.are_required

    def check_site(self, request: HTTPConnection) -> None:
        """A page on another site can aim a browser here, by its own name or a cross-site post."""
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        try:
            name, origin_site = urlsplit(f"//{host}").hostname or "", urlsplit(origin or "").netloc
        except ValueError:
            raise HTTPException(403, "the Host or Origin header is malformed") from None
        web = self._runtime.plant.web
        public = urlsplit(web.public_url or "")
        names = {*self._own_names, public.hostname, *map(str.lower, web.allowed_hosts)}
        known = name in names or (not self._on_loopback and _is_address(name))
        if not (is_loopback(name) or (known and not self.is_open)):
            raise HTTPException(403, "this host name is not allowed; add it to web.allowed_hosts")
        if origin is not None and origin_site not in (host, public.netloc or host):
            raise HTTPException(403, "requests from another site are refused")

    def admit(self, request: HTTPConnection, roles: Collection[Role]) -> User:
        if self.is_open:
            return LOCAL
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            user = self.tokens.users().get(hashed(token.strip()))
            if user is None:
                self.count_try(request)
        else:
            user = self._by_session(request.cookies.get(self.cookie))
        if user is None:
            raise HTTPException(
                401, "you must sign in or send a token", {"WWW-Authenticate": "Bearer"}
            )
        if user.role not in roles:
            raise HTTPException(403, f"this needs the role {' or '.join(roles)}")
        return user

    def count_try(self, request: HTTPConnection) -> None:
        caller, now_s = request.client.host if request.client else "", time.monotonic()
        recent = [at_s for at_s in self._failures.pop(caller, ()) if now_s - at_s < _FAILURE_S]
        self._failures[caller] = recent
        if len(self._failures) > _MOST_CALLERS:
            self._failures.popitem(last=False)
        if len(recent) >= _MOST_FAILURES:
            raise HTTPException(
                429, "there were too many attempts; wait one minute", {"Retry-After": "60"}
            )
        recent.append(now_s)

    def _by_session(self, session: str | None) -> User | None:
        if not session:
            return None
        with self._runtime.database.reading() as connection:
            query = "SELECT token FROM sessions WHERE id = ? AND expires_us > ?"
            row = connection.execute(query, (hashed(session), microseconds(time.time()))).fetchone()
        return row and self.tokens.users().get(row[0])


def _is_address(name: str) -> bool:
    """An address cannot be made to point here from another site, as a name can."""
    try:
        return bool(ipaddress.ip_address(name))
    except ValueError:
        return False


class Guard:
    def __init__(self, app: ASGIApp, access: AccessControl) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request, app, received = HTTPConnection(scope), self._app, 0
        limit = _INGESTED_BYTES.get(scope["path"], _OTHER_BYTES)
        too_large = HTTPException(
            413, f"the request is larger than the limit of {limit // 1024:,} KiB"
        )

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise too_large
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        try:
            self._access.check_site(request)
            if roles := roles_for(scope["method"], scope["path"]):
                request.state.user = self._access.admit(request, roles)
            if int(request.headers.get("content-length", 0)) > limit:
                raise too_large
        except HTTPException as refusal:
            app = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
        await app(scope, receive_within_limit, send_with_headers)
