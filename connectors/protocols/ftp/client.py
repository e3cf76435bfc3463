"""The settings of an FTP source, and the repository of records that it opens."""

import contextlib
import ftplib
import ssl
from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import SecretStr, model_validator

from ...records.listing import Entry, group_records, local_name
from ...records.record_format import MAX_DATA_BYTES
from ...settings import RelativePath, url_with
from ..source import Interval, Login, RecordRepository, RecordSource, address, in_own_thread
from .listing import Folder
from .session import Refusal, Session


class FtpSource(RecordSource, Login):
    type: Literal["ftp"]
    url: Annotated[SecretStr, url_with("ftp", "ftps")]
    interval_s: Interval = 10.0
    ca_file: RelativePath | None = None
    implicit_tls: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.implicit_tls and urlsplit(self.url.get_secret_value()).scheme != "ftps":
            raise ValueError("implicit_tls needs an ftps:// URL")
        return self

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncGenerator[RecordRepository]:
        parts = urlsplit(self.url.get_secret_value())
        is_secure = parts.scheme == "ftps"
        session = Session(ssl.create_default_context(cafile=self.ca_file) if is_secure else None)
        username, password = (_on_wire(part or "") for part in self.credentials())
        at = address(self.url, 990 if self.implicit_tls else 21)
        try:
            await in_own_thread(lambda: session.log_in(at, username, password, self.implicit_tls))
            yield _Server(session, _on_wire(unquote(parts.path)), self.interval_s)
        except (ftplib.Error, OSError) as error:
            # A server may quote a command that it does not understand.
            said = str(error).replace(f"PASS {password}", "PASS") if password else str(error)
            raise ConnectionError(f"{parts.hostname}: {_readable(said)}") from None
        finally:
            if session.sock:
                session.sock.close()  # closing the session would wait for a transfer that hangs


def _on_wire(text: str) -> str:
    return text.encode().decode("latin-1")


def _readable(name: str) -> str:
    try:
        return name.encode("latin-1").decode()
    except UnicodeError:
        return name


class _Server(RecordRepository):
    def __init__(self, session: Session, path: str, interval_s: float) -> None:
        self._session, self._folder, self.interval_s = session, Folder(session, path), interval_s

    async def list(self) -> dict[str, Entry]:
        entries = group_records(await in_own_thread(self._folder.files))
        return {_readable(name): entry for name, entry in entries.items()}

    async def fetch(self, entry: Entry, scratch: Path) -> tuple[Path, ...]:
        def download(name: str) -> Path:
            path = scratch / local_name(_readable(name))
            with path.open("wb") as file:

                def write(data: bytes) -> None:
                    if file.tell() <= MAX_DATA_BYTES:  # past it, the reader refuses the file
                        file.write(data)

                try:
                    self._session.transfer(f"RETR {name}", write)
                except Refusal as reply:
                    raise PermissionError(_readable(str(reply))) from None
            return path

        return await in_own_thread(lambda: tuple(map(download, entry.files)))
