"""Completing FastAPI's OpenAPI document with roles, errors, file formats and examples."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from ...connectors.tables.sheets import MEDIA_TYPES
from .guard import roles_for

Node = dict[str, Any]
"""Any object in the document."""
_ABOUT = (
    "All values are primary values in SI units, and null means unknown. Times are in ISO 8601. "
    "A time without a zone is read in the plant's time zone. To get the next page of a list, "
    "repeat the query with cursor set to the last page's next_cursor, until that is null."
)
_REFUSALS = {
    "401": "The request has no valid token or session.",
    "403": "The token's role is not allowed to do this.",
    "404": "There is no such unit, event or record.",
    "409": "The alarm's present state or the plant file does not allow this.",
    "413": "The request body is too large.",
    "422": "A parameter is wrong. The detail says which one.",
    "503": "The store cannot be written.",
}
_JSON = "application/json"
_ERROR = {"schema": {"type": "object", "properties": {"detail": {"type": "string"}}}}
_BINARY = {"schema": {"type": "string", "format": "binary"}}
_PLACEHOLDERS = {"string": "text", "number": 1.5, "integer": 1, "boolean": False}


def describe(app: FastAPI) -> Node:
    document = get_openapi(
        title=app.title, version=app.version, description=_ABOUT, routes=app.routes
    )
    components = document["components"]
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for unused in ("HTTPValidationError", "ValidationError"):
        del components["schemas"][unused]
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            _add_contents(operation, components["schemas"])
            _add_refusals(operation, method.upper(), path)
    return document


def _add_contents(operation: Node, models: Node) -> None:
    content = operation["responses"]["200"]["content"]
    for part in (content, operation.get("requestBody", {}).get("content", {})):
        if _JSON in part:
            part[_JSON]["example"] = _example(part[_JSON]["schema"], models)
    content |= {media_type: _BINARY for media_type in content if media_type != _JSON}
    if any(parameter["name"] == "format" for parameter in operation.get("parameters", ())):
        content |= dict.fromkeys(MEDIA_TYPES.values(), _BINARY)


def _add_refusals(operation: Node, method: str, path: str) -> None:
    roles, writes = roles_for(method, path), method != "GET"
    if roles:
        operation["security"] = [{"token": []}]
        operation["description"] += f" This needs the role {' or '.join(roles)}."
    applies = {
        "401": roles,
        "403": roles,
        "404": "{" in path or "/events" in path,
        "409": (writes and "{" in path) or path.endswith(("/reload", "/checklist")),
        "413": writes,
        "422": writes or operation.get("parameters"),
        "503": writes or path == "/readyz",
    }
    operation["responses"] = {"200": operation["responses"]["200"]} | {
        code: {"description": words, "content": {_JSON: _ERROR}}
        for code, words in _REFUSALS.items()
        if applies[code]
    }


def _example(schema: Node, models: Node) -> object:
    """A value with every key that the schema has, for the documentation page."""
    if given := schema.get("examples") or schema.get("enum"):
        return given[0]
    if "$ref" in schema:
        return _example(models[schema["$ref"].rpartition("/")[2]], models)
    if choices := schema.get("anyOf") or schema.get("allOf"):
        return _example(choices[0], models)
    if schema.get("type") == "object":
        return {key: _example(one, models) for key, one in schema.get("properties", {}).items()}
    if schema.get("type") == "array":
        return [_example(one, models) for one in schema.get("prefixItems") or [schema["items"]]]
    return _PLACEHOLDERS.get(schema.get("type", ""))
