"""The historian's questions, put to a running service. Each answer is a Parquet file."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any
from urllib.parse import quote, urlsplit

import requests

from ...analytics.errors import InputError
from ..history.queries import Bounds

# To connect, and between two parts of an answer. Years of samples are binned before the first.
_TIMEOUTS_S = (10.0, 600.0)
Parts = Iterable[bytes]


class RunningService:
    def __init__(self, url: str, token: str | None) -> None:
        if "@" in urlsplit(url).netloc:
            raise InputError("the URL must not hold a user or a password; give token= instead")
        self._url, token = url.rstrip("/"), (token or "").strip()
        # The library's own complaint about such a header would show the token.
        if not (token.isascii() and token.isprintable()):
            raise InputError("token: it holds a character that no token has")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def trends(self, unit: str, quantities: Sequence[str], span: Bounds, step: str | None) -> Parts:
        route = f"units/{quote(unit, safe='')}/trends"
        return self._get(route, span, quantity=list(quantities), step=step)

    def events(self, unit: str | None, kind: str | None, span: Bounds) -> Parts:
        return self._get("events", span, unit=unit, kind=kind)

    def by_load(self, unit: str, span: Bounds, other: Bounds, bin_mw: float | None) -> Parts:
        route = f"units/{quote(unit, safe='')}/third-harmonic/by-load"
        return self._get(route, span, compare_start=other[0], compare_end=other[1], bin_mw=bin_mw)

    def _get(self, route: str, span: Bounds, **query: Any) -> Parts:
        query |= {"start": span[0], "end": span[1], "format": "parquet"}
        query = {key: v.isoformat() if isinstance(v, datetime) else v for key, v in query.items()}
        try:
            response = requests.get(
                f"{self._url}/api/v1/{route}", query, headers=self._headers, timeout=_TIMEOUTS_S
            )
        except requests.RequestException as error:
            raise ConnectionError(f"{self._url}: no whole answer came: {error}") from None
        if not response.ok:
            failure = InputError if response.status_code < 500 else ConnectionError
            raise failure(f"{self._url}: {_reason(response)}")
        if not (response.content.startswith(b"PAR1") and response.content.endswith(b"PAR1")):
            raise ConnectionError(f"{self._url}: the answer is not Statorwatch's, or is cut short")
        return [response.content]


def _reason(response: requests.Response) -> str:
    try:
        return str(response.json()["detail"])
    except (ValueError, KeyError, TypeError):
        return f"{response.status_code} {response.reason}"
