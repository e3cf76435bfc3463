"""Field devices, played by each protocol's own server library."""

import datetime
import ipaddress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.support.servers import free_port


class Device:
    """Runs on an async test's own loop, from `start` to `stop` or within `async with`.

    It answers only while the test awaits. So wait with `until`, and give `asyncio.to_thread`
    any call that needs an answer from it, such as starting or stopping the service.
    """

    def __init__(self):
        self.port = free_port()

    async def __aenter__(self):
        await self.start()
        return self

    async def __aexit__(self, *_):
        await self.stop()


@cache
def _shelf_folder():
    return TemporaryDirectory()


async def opcua_server(**options):
    """Not yet started. The standard's nodes take a second to build, so a shelf keeps them."""
    from asyncua import Server

    server, shelf = Server(**options), Path(_shelf_folder().name, "nodes")
    await server.init(shelf)
    shelf.touch()  # asyncua looks for this name, but some kinds of dbm add a suffix to it
    return server


def certificate(folder, name):
    """A self-signed one for 127.0.0.1, and its key."""
    key, now = rsa.generate_private_key(65537, 2048), datetime.datetime.now(datetime.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    names = [
        x509.IPAddress(ipaddress.ip_address("127.0.0.1")),
        x509.UniformResourceIdentifier(f"urn:{name}"),
    ]
    day = datetime.timedelta(days=1)
    signed = (
        x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, paths = serialization.Encoding.PEM, (folder / f"{name}.pem", folder / f"{name}-key.pem")
    paths[0].write_bytes(signed.public_bytes(pem))
    paths[1].write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return paths
