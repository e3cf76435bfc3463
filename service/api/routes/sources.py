"""Routes for the sources' health, rejected messages, and samples sent over HTTP."""

import asyncio
import time

from fastapi import HTTPException, Request

from ....analytics.errors import InputError
from ....connectors.protocols.payload import parse_payload
from ....connectors.tables.text import encodable
from ...ingest.clocks.offsets import refuse_future_history
from ...store import sources
from ..common import Cursor, Limit, Service, api_router, as_page
from ..responses import Json, Page, SamplesResult, SourceJson, SourcePage

router = api_router("/api/v1")
# The body is read by the parser that MQTT uses, so FastAPI does not know its form.
_MESSAGE = {
    "type": "object",
    "properties": {"time": {"type": ["string", "number"]}, "values": {"type": ["object", "array"]}},
    "examples": [{"time": "2026-05-04T00:00:00Z", "values": {"G1.VN3": 2.41}}],
}
_ONE_OR_MANY = {"anyOf": [_MESSAGE, {"type": "array", "items": _MESSAGE}]}
_MESSAGES = {"required": True, "content": {"application/json": {"schema": _ONE_OR_MANY}}}


@router.get("/sources")
async def list_sources(runtime: Service) -> Json[SourcePage]:
    """List the sources, with the state of each connection and the age of its last good sample."""
    items: list[SourceJson] = [
        {
            "name": name,
            "type": source.kind,
            "stored": runtime.counts["samples", name],
            "rejected": runtime.counts["messages_rejected", name],
            **runtime.health[name].as_json(time.time(), source.patience_s),
        }
        for name, source in runtime.plant.sources.items()
    ]
    warnings = list(runtime.http_health.warnings)
    return {"items": items, "next_cursor": None, "http_warnings": warnings}


@router.get("/rejected")
def list_rejected(
    runtime: Service, limit: Limit = 100, cursor: Cursor = None
) -> Json[Page[sources.RejectedJson]]:
    """List the last 1,000 messages that were rejected, each with the reason."""
    return as_page(runtime.database.read(sources.rejected_page, cursor, limit + 1), limit)


@router.post("/samples", openapi_extra={"requestBody": _MESSAGES})
async def post_samples(runtime: Service, request: Request) -> Json[SamplesResult]:
    """Store one message or a list of messages. If any is malformed, none is stored.

    It is safe to send the same samples again.
    """
    body, warnings = await request.body(), dict[str, None]()
    try:
        zone = runtime.plant.zone
        messages = await asyncio.to_thread(
            parse_payload, body, time.time(), zone, warn=warnings.setdefault
        )
        refuse_future_history([message.time_s for message in messages], time.time())
    except InputError as error:
        runtime.counts["messages_rejected", "http"] += 1
        raise HTTPException(422, encodable(str(error))) from None
    added, unknown = await runtime.add_messages("http", messages)
    result: SamplesResult = {"stored": added, "unknown_tags": [*map(encodable, unknown[:100])]}
    if added and warnings:
        result["warnings"] = [*map(encodable, [*warnings][:100])]
        for warning in result["warnings"]:  # many senders never read the reply
            runtime.http_health.warn(warning)
    return result
