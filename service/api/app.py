"""The web application."""

import asyncio
import mimetypes
import sqlite3
import time
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import generate_latest

from ...analytics.errors import InputError
from ...connectors.tables.text import encodable
from ...dashboards import CONSOLE
from ..history.queries import QueryError
from ..runtime.reloading import Reloader
from ..runtime.runtime import Runtime
from ..runtime.status import unit_statuses
from ..workers.pool import WorkerError
from .common import operation_id
from .guard import AccessControl, Guard
from .responses import Json, ServiceStatus
from .routes.metrics import Scrape
from .viewing import Viewing

_ROUTES = (
    "units historian events alarms repair incidents records record_viewer sources plant_file "
    "session"
)
"""In the order of the documentation page."""
# On Windows, Python takes these from the registry, where other programs often leave text/plain.
# A browser then refuses to run the console.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def create_app(runtime: Runtime, reloader: Reloader, host: str, port: int) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN, and plant networks are offline.
    app = FastAPI(
        title="Statorwatch",
        version=version("statorwatch"),
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=operation_id,
    )
    app.state.runtime, app.state.reloader = runtime, reloader
    app.state.viewing = Viewing(runtime)
    app.state.access = AccessControl(runtime, host, port)
    app.add_middleware(Guard, access=app.state.access)
    for name in _ROUTES.split():  # `include_router` would build each route again
        app.routes.extend(import_module(f".routes.{name}", __package__).router.routes)

    @cache
    def described() -> dict[str, Any]:
        from .openapi import describe

        return describe(app)

    app.openapi = described
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.mount("/console", StaticFiles(directory=CONSOLE))

    @app.exception_handler(sqlite3.OperationalError)
    @app.exception_handler(OSError)
    @app.exception_handler(WorkerError)
    def failed(_: Request, error: Exception) -> Response:
        part = "analysis" if isinstance(error, WorkerError) else "store"
        return JSONResponse({"detail": f"the {part} failed: {error}; send it again later"}, 503)

    @app.exception_handler(InputError)
    def cannot(_: Request, error: Exception) -> Response:
        return JSONResponse({"detail": str(error)}, 422 if isinstance(error, QueryError) else 409)

    @app.exception_handler(RequestValidationError)
    def malformed(_: Request, error: RequestValidationError) -> Response:
        # FastAPI's own reply quotes the input, which may be a token.
        problems = (f"{one['loc'][-1]}: {one['msg']}" for one in error.errors())
        return JSONResponse({"detail": encodable("; ".join(problems))}, 422)

    @app.get("/", include_in_schema=False)
    def console() -> Response:
        return FileResponse(CONSOLE / "index.html")

    @app.get("/docs", include_in_schema=False)
    def documentation() -> Response:
        return FileResponse(CONSOLE / "docs.html")

    @app.get("/healthz")
    async def alive() -> Json[ServiceStatus]:
        """Check that the service is running."""
        return {"status": "ok"}

    @app.get("/readyz", response_model=ServiceStatus)
    async def ready() -> Response:
        """Check that every source has been tried once and that the store can be written.

        If not, the status code is 503.
        """
        untried = [name for name, h in runtime.health.items() if not (h.up or h.problem)]
        alarm = runtime.store_health.alarm
        problem = alarm.content["message"] if alarm else None
        problem = problem or (f"starting {', '.join(untried)}" if untried else None)
        return JSONResponse({"status": problem or "ok"}, 503 if problem else 200)

    @app.get("/metrics", response_class=PlainTextResponse)
    async def prometheus() -> Response:
        """Get the metrics in the format that Prometheus reads."""
        statuses = await runtime.write(unit_statuses, runtime.pipeline, time.time())
        text = await asyncio.to_thread(generate_latest, Scrape(runtime, statuses))
        return Response(text, media_type="text/plain; version=0.0.4; charset=utf-8")

    return app
