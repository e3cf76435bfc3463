"""The settings of an OPC UA source, and its session with the server."""

import asyncio
import contextlib
import logging
import time
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, model_validator

from ...settings import Name, RelativePath, url_with
from ..source import Interval, Login, SampleSource, Sink, address
from .gaps import Gaps
from .history import GapFiller
from .subscription import Subscription

_NODE_ID = r"^(ns=\d+;|nsu=.+;)?[isgb]=.+$"
_ANSWER_S = 10
_CHECK_EVERY_S = 10.0
# A change waits up to one interval to be sampled and one to be published. This is twice that.
_REPORT_INTERVALS = 4


class OpcUaSource(SampleSource, Login):
    type: Literal["opcua"]
    url: Annotated[SecretStr, url_with("opc.tcp")]
    nodes: Annotated[dict[Name, Annotated[str, Field(pattern=_NODE_ID)]], Field(min_length=1)]
    sampling_s: Interval = 0.5
    timestamps: Literal["source", "receipt"] = "source"
    fill_gaps: bool = True
    security_policy: (
        Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] | None
    ) = None
    security_mode: Literal["Sign", "SignAndEncrypt"] = "SignAndEncrypt"
    certificate: RelativePath | None = None
    private_key: RelativePath | None = None
    server_certificate: RelativePath | None = None
    user_certificate: RelativePath | None = None
    user_private_key: RelativePath | None = None
    extra = ("opcua", "asyncua")

    @model_validator(mode="after")
    def _whole(self) -> Self:
        # Without the server's certificate, the channel would be sealed to whoever answered.
        keys = self.certificate, self.private_key, self.server_certificate
        if any(channel := (self.security_policy, *keys)) and not all(channel):
            raise ValueError(
                "give all of security_policy, certificate, private_key and server_certificate"
            )
        if bool(self.user_certificate) != bool(self.user_private_key):
            raise ValueError("give both user_certificate and user_private_key")
        return self

    def named_tags(self) -> list[str]:
        return list(self.nodes)

    async def _client(self) -> Any:
        from asyncua import ua
        from asyncua.client.client import Client
        from asyncua.crypto import security_policies, uacrypto
        from cryptography import x509

        (host, port), path = address(self.url, 4840), urlsplit(self.url.get_secret_value()).path
        client = Client(
            f"opc.tcp://{f'[{host}]' if ':' in host else host}:{port}{path}", timeout=_ANSWER_S
        )
        client.name = client.description = "Statorwatch"
        client.session_timeout = 60_000  # so that lost links do not use up a relay's few sessions
        username, password = self.credentials()
        if username:
            client.set_user(username)
            client.set_password(password or "")
        if self.user_certificate and self.user_private_key:
            await client.load_client_certificate(str(self.user_certificate))
            await client.load_private_key(self.user_private_key)
        if self.certificate and self.private_key:
            # Servers check that the client calls itself what its certificate does.
            own = await uacrypto.load_certificate(self.certificate)
            with contextlib.suppress(x509.ExtensionNotFound, IndexError):
                names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
                uris = names.get_values_for_type(x509.UniformResourceIdentifier)
                client.application_uri = uris[0]
            await client.set_security(
                getattr(security_policies, f"SecurityPolicy{self.security_policy}"),
                self.certificate,
                self.private_key,
                server_certificate=str(self.server_certificate),
                mode=ua.MessageSecurityMode[self.security_mode],
            )
        return client

    async def collect(self, sink: Sink) -> None:
        from asyncua import ua

        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        try:
            client = await self._client()
            await client.connect()
            try:
                await self._follow(client, sink)
            finally:
                with contextlib.suppress(Exception):  # the link is often gone already
                    await asyncio.wait_for(client.disconnect(), 2)
        except (ua.UaError, TimeoutError, ValueError) as error:
            problem = str(error) or "the server does not answer"
            raise ConnectionError(f"{address(self.url, 0)[0]}: {problem}") from None

    async def _follow(self, client: Any, sink: Sink) -> None:
        changes = Subscription(client, self.nodes, self.sampling_s, self.timestamps == "source")
        if sink.is_probe or not self.fill_gaps or self.timestamps != "source":
            await self._listen(client, changes, sink, None)
            return
        gaps = Gaps(sink.memory, set(self.nodes.values()), _REPORT_INTERVALS * self.sampling_s)
        filler = GapFiller(changes, gaps, sink, self.sampling_s)
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._listen(client, changes, sink, gaps))
                tasks.create_task(filler.run())
        except ExceptionGroup as failure:
            raise failure.exceptions[0] from None

    async def _listen(
        self, client: Any, changes: Subscription, sink: Sink, gaps: Gaps | None
    ) -> None:
        # Steady values must be confirmed several times before the source would count as silent.
        every_s = max(min(_CHECK_EVERY_S, self.patience_s / 4), _REPORT_INTERVALS * self.sampling_s)
        rejected, checked_s = await changes.add_missing(), time.monotonic()
        while True:
            sink.connected(changes.problems())
            messages, changes.waiting = changes.waiting, []
            stamps, changes.stamps = changes.stamps, []
            taken_s, has_all, is_whole = time.time(), changes.all_reported(), not changes.failure
            if messages or rejected:
                await sink.store(messages, rejected)
            is_due = time.monotonic() - checked_s >= every_s
            # After changes were lost, the gap must begin where they were last all heard.
            if gaps and is_whole:
                is_new = gaps.note(stamps, taken_s)
                gaps.are_known |= has_all or is_due
                if is_new or is_due:
                    await sink.remember()
            if changes.failure and not changes.waiting:
                raise ConnectionError(changes.failure)
            rejected = []
            if not changes.waiting:
                await client.check_connection()
            if is_due:
                sink.unchanged(await changes.confirm())
                rejected, checked_s = await changes.add_missing(), time.monotonic()
            await asyncio.sleep(min(self.sampling_s, 0.25))
