"""Fixtures that the network's tests share: full servers, and both ends of TLS."""

import resource
import ssl

import pytest
from harness import SANITIZED

MIB = 1 << 20


@pytest.fixture(autouse=True)
def many_descriptors():
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


@pytest.fixture
def start_full(start):
    """Starts a server whose memory is full of items. Its peak RSS is checked after the test."""
    servers = []

    def start_server(megabytes, *words, **more):
        server = start("-m", megabytes, *words, **more)
        servers.append((server, 1.05 * megabytes * MIB + 16 * MIB))
        client = server.connect()
        for first in range(0, megabytes * 1100, 1100):
            client.send(b"".join(b"set fill%d 0 0 1000 noreply\r\n%b\r\n" % (i, b"f" * 1000)
                                 for i in range(first, first + 1100)))
        assert client.stats()["evictions"] > 0
        return server

    yield start_server
    for server, bound in servers:
        assert SANITIZED or server.rss(peak=True) <= bound


@pytest.fixture
def start_tls(start, pki):
    def start_server(*words, options="", folder=pki, **more):
        files = "ssl_chain_cert=server.crt,ssl_key=server.key,ssl_ca_cert=ca.crt"
        return start("-Z", "-o", f"{files},{options}".rstrip(","), *words, cwd=folder, **more)
    return start_server


@pytest.fixture
def context(pki):
    def make(identity=None, version=None):
        made = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        made.load_verify_locations(pki / "ca.crt")
        if identity:
            made.load_cert_chain(pki / f"{identity}.crt", pki / f"{identity}.key")
        if version:
            made.minimum_version = made.maximum_version = version
        return made
    return make
