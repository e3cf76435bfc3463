"""Records from a relay or recorder by SFTP. Nothing there is changed or deleted."""

import contextlib
import logging
import stat
from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import unquote, urlsplit

from pydantic import SecretStr

from ..records.listing import Entry, group_records
from ..settings import RelativePath, url_with
from .source import Interval, Login, RecordRepository, RecordSource, address


class SftpSource(RecordSource, Login):
    type: Literal["sftp"]
    url: Annotated[SecretStr, url_with("sftp")]
    interval_s: Interval = 10.0
    known_hosts: RelativePath
    private_key: RelativePath | None = None
    extra = ("sftp", "asyncssh")

    @contextlib.asynccontextmanager
    async def open(self) -> AsyncGenerator[RecordRepository]:
        import asyncssh

        logging.getLogger("asyncssh").setLevel(logging.ERROR)
        (host, port), (username, password) = address(self.url, 22), self.credentials()
        try:
            async with (
                asyncssh.connect(
                    host,
                    port,
                    username=username or (),
                    password=password,
                    passphrase=password,
                    client_keys=[self.private_key] if self.private_key else None,
                    known_hosts=str(self.known_hosts),
                    config=None,  # only what the plant file says, not this user's own settings
                    agent_path=None,
                    # Or it looks in ~/.ssh, which the systemd unit forbids.
                    x509_trusted_certs=None,
                    x509_trusted_cert_paths=[],
                    connect_timeout=20,
                    keepalive_interval=15,
                ) as connection,
                connection.start_sftp_client(path_errors="surrogateescape") as client,
            ):
                await client.chdir(unquote(urlsplit(self.url.get_secret_value()).path) or ".")
                yield _Server(client, self.interval_s)
        except (asyncssh.Error, asyncssh.KeyImportError) as error:
            raise ConnectionError(f"{host}: {error}") from None


class _Server(RecordRepository):
    def __init__(self, client: Any, interval_s: float) -> None:
        self._client, self.interval_s = client, interval_s

    async def list(self) -> dict[str, Entry]:
        return group_records(
            (file.filename, file.attrs.size or 0, file.attrs.mtime)
            for file in await self._client.readdir(".")
            if not stat.S_ISDIR(file.attrs.permissions or 0)
        )

    async def download(self, name: str, path: Path) -> None:
        from asyncssh import SFTPFailure, SFTPNoSuchFile, SFTPPermissionDenied

        try:
            await self._client.get(name, path, follow_symlinks=True)
        except (SFTPNoSuchFile, SFTPPermissionDenied, SFTPFailure) as error:
            raise PermissionError(str(error)) from None


SOURCE = SftpSource
