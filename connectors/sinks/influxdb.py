"""Writing to InfluxDB, and telling a line that it refuses from a server that is in trouble."""

import re
from base64 import b64encode
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import SecretStr, model_validator

from ..protocols.source import Login, Rejected
from ..settings import Name, RelativePath, url_with
from .failure import network_reason, plain_reply, without_secrets

BATCH_LINES = 5000
"""The size that InfluxDB's own guide advises."""
_TIMEOUT_MS = 30_000
# The status does not tell a bad line from a bad request or an outage. A point that is too old gets
# 400 from 1.x, 500 from 2.0, 422 from later 2.x and 403 from the cloud. So the words decide.
_ABOUT_LINES = re.compile(
    r"(?i)partial write(?::| of line| has occurred| error)|unable to parse|parsing failed"
    r"|(?:parsing for|failed to parse) line protocol|line protocol (?:pars\w+ )?error"
    r"|errors encountered on line|type conflict|schema conflict|invalid column|column type mismatch"
    r"|beyond retention policy|outside (?:of )?(?:the )?retention"
)
_DROPPED = re.compile(r"dropped=(\d+)")


class InfluxSettings(Login):
    url: Annotated[SecretStr, url_with("http", "https")]
    api: Literal["v1", "v2"] = "v2"
    database: Name | None = None
    retention_policy: Name | None = None
    org: Name | None = None
    bucket: Name | None = None
    token: SecretStr | None = None
    ca_file: RelativePath | None = None

    @model_validator(mode="after")
    def _fits_the_api(self) -> Self:
        own = ("database", "retention_policy") if self.api == "v1" else ("bucket", "org")
        if not getattr(self, own[0]):
            raise ValueError(f'api = "{self.api}" needs {own[0]}')
        for key in {"database", "retention_policy", "bucket", "org"} - set(own):
            if getattr(self, key):
                raise ValueError(f'{key} cannot be used with api = "{self.api}"')
        return self


class _Refusal(NamedTuple):
    status: int
    reason: str


class InfluxWriter:
    """Each write is synchronous: the client's own batching drops what fails, and says nothing."""

    def __init__(self, settings: InfluxSettings) -> None:
        from influxdb_client.client.influxdb_client import InfluxDBClient

        parts = urlsplit(settings.url.get_secret_value())
        username, password = settings.credentials()
        token = settings.token.get_secret_value() if settings.token else None
        login: Any = token or (username and f"{username}:{password or ''}")
        self._settings = settings
        self._secrets = [text for text in (token, password) if text]
        self._secrets += [b64encode(login.encode()).decode()] if login else []
        self._client: Any = InfluxDBClient(
            f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}",
            token=login,
            auth_basic=bool(login) and not token and settings.api == "v1",
            ssl_ca_cert=settings.ca_file and str(settings.ca_file),
            timeout=_TIMEOUT_MS,
        )

    def close(self) -> None:
        self._client.close()

    def write(self, lines: Sequence[str]) -> list[Rejected]:
        """The lines that it refuses. After `ConnectionError`, all are to be written again."""
        return self._write(lines, request_is_good=False)

    def _write(self, lines: Sequence[str], request_is_good: bool) -> list[Rejected]:
        refusal = self._send(lines)
        if refusal is None:
            return []
        if not (refusal.status == 413 or _ABOUT_LINES.search(refusal.reason)):
            # In words that we do not know, it is about the lines only if some line is taken.
            # Otherwise it is about the request, such as a wrong organisation, and all are kept.
            probes = (lines[0], lines[-1]) if len(lines) > 1 else ()
            request_is_good = refusal.status in (400, 422) and (
                request_is_good or any(self._send([one]) is None for one in probes)
            )
            if not request_is_good:
                reason = self._safe(refusal.reason)
                raise ConnectionError(f"InfluxDB answers {refusal.status}: {reason}")
        dropped = _DROPPED.search(refusal.reason)
        if len(lines) == 1 or (dropped and int(dropped[1]) == len(lines)):
            reason = self._safe(refusal.reason)
            return [Rejected(text.split(",")[0], text.encode(), reason) for text in lines]
        # Writing a line twice does no harm, so halving finds the bad ones.
        halves = lines[: len(lines) // 2], lines[len(lines) // 2 :]
        return [one for half in halves for one in self._write(half, request_is_good)]

    def _send(self, lines: Sequence[str]) -> _Refusal | None:
        settings, body = self._settings, "\n".join(lines).encode()
        if settings.api == "v2":
            # 1.8 and 3.x have no organisations, and take any.
            query = {"org": settings.org or "-", "bucket": settings.bucket}
            return self._post("/api/v2/write", query, body)
        query = {"db": settings.database, "rp": settings.retention_policy}
        refusal = self._post("/write", query, body)
        if not (refusal and "database not found" in refusal.reason):
            return refusal
        quoted = str(settings.database).replace("\\", "\\\\").replace('"', '\\"')
        refusal = self._post("/query", {"q": f'CREATE DATABASE "{quoted}"'}, b"\n")
        return refusal or self._post("/write", query, body)

    def _post(self, path: str, query: dict[str, str | None], body: bytes) -> _Refusal | None:
        from influxdb_client.rest import ApiException
        from urllib3.exceptions import HTTPError

        try:
            _, status, headers = self._client.api_client.call_api(
                path,
                "POST",
                query_params=[(key, value) for key, value in query.items() if value],
                header_params={"Content-Type": "text/plain; charset=utf-8"},
                body=body,
            )
        except ApiException as error:
            return _Refusal(error.status or 0, plain_reply(error.body) or str(error.reason))
        except HTTPError as error:
            raise ConnectionError(self._safe(network_reason(error))) from None
        if status != 204 and "text/html" in headers.get("Content-Type", ""):
            return _Refusal(status, "a web page, so nothing was written; check influxdb.url")
        return None

    def _safe(self, text: str) -> str:
        return without_secrets(text, self._secrets)
