"""Running the service until it is told to stop."""

import asyncio
import contextlib
import logging
import os
import signal
import socket
import ssl
import sys
from collections.abc import Awaitable, Callable, Generator, Mapping
from functools import partial
from pathlib import Path

import uvicorn

from ..analytics.errors import InputError
from ..connectors.sinks.notifier import Notifier
from .api.app import create_app
from .api.guard import is_loopback
from .plant import Plant
from .runtime.jobs import plain_job
from .runtime.reloading import Reloader
from .runtime.runtime import Runtime
from .store.database import Database
from .store.tokens import Tokens

logger = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        """uvicorn would raise the signal again when done, and end us before the store closes."""
        yield


def _check_web(plant: Plant, data_folder: Path, host: str) -> None:
    web = plant.web
    is_reachable = not is_loopback(host) or web.public_url or web.allowed_hosts
    if is_reachable and not Tokens(data_folder).users():
        raise InputError(
            "other computers could reach the service, but it has no access tokens. "
            "Make one first with: "
            f"statorwatch token add NAME --role operator --data {data_folder}"
        )
    if web.certificate:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                web.certificate, web.private_key, lambda: ""
            )
        except OSError as error:
            raise InputError(f"web.certificate and web.private_key: {error}") from None


def listen(plant: Plant, data_folder: Path, host: str | None, port: int) -> socket.socket:
    """Bound, but it takes connections only once the service is ready for them."""
    host = host or plant.web.host
    _check_web(plant, data_folder, host)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.socket(family, proto=socket.IPPROTO_TCP)  # asyncio needs it to stop Nagle
    if os.name == "posix":  # on Windows this would let two services share the port
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise InputError(
            f"{host}, port {port}: {error.strerror}; check --host and --port"
        ) from None
    return listener


def serve(
    plant: Plant,
    database: Database,
    listener: socket.socket,
    notifiers: Mapping[str, Notifier],
    extra: Callable[[Runtime], Awaitable[None]] | None = None,
) -> None:
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("watchfiles").setLevel(logging.WARNING)
    host, port = listener.getsockname()[:2]
    runtime, web = Runtime(plant, database, plant.web.own_url(host, port)), plant.web

    def check_web(new: Plant) -> None:
        """For the address that is in use, or for the one that the next start will take."""
        _check_web(new, database.folder, host if new.web.host == web.host else new.web.host)

    reloader = Reloader(runtime, check_web)
    more = [plain_job("the demo plant", None, partial(extra, runtime))] if extra else []
    if not (is_loopback(host) or web.certificate):
        logger.warning("Tokens will cross the network unencrypted. Set web.certificate to use TLS.")
    config = uvicorn.Config(
        create_app(runtime, reloader, host, port),
        ssl_certfile=web.certificate,
        ssl_keyfile=web.private_key,
        proxy_headers=False,
        log_config=None,
        log_level="warning",
        access_log=False,
        lifespan="off",
        timeout_graceful_shutdown=3,
    )
    server = _Server(config)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    if sys.platform != "win32":
        signal.signal(signal.SIGHUP, lambda *_: setattr(reloader, "is_asked", True))

    async def run() -> None:
        try:
            await reloader.start(notifiers, more)
            listener.listen()
            logger.info("Statorwatch is at %s", runtime.base_url)
            await server.serve([listener])
        finally:
            await reloader.close()

    try:
        # MQTT watches its socket, which Windows' default loop cannot do.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(run())
    finally:
        runtime.close()
    logger.info("Stopped")
