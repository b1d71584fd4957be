"""OpenSSL's memory counts against -m, whatever TLS clients make it hold."""

import contextlib
import ssl
import struct
import subprocess
import time

import pytest
from harness import HOST, TIMEOUT, Client, poll

CROWD = 1000


@pytest.fixture
def start_full_tls(start_full, pki, free_port):
    """Returns a full server, whose own port is plain, and its TLS address."""
    def start_server(megabytes, mode="btls", options=""):
        port = free_port()
        files = "ssl_chain_cert=server.crt,ssl_key=server.key,ssl_ca_cert=ca.crt"
        return start_full(megabytes, "-l", f"notls:{HOST},{mode}:{HOST}:{port}", "-Z",
                          "-o", f"{files},{options}".rstrip(","), cwd=pki), (HOST, port)
    return start_server


@pytest.fixture
def connect(cleanup):
    return lambda *arguments: cleanup.enter_context(Client(*arguments))


@pytest.fixture(scope="module")
def chained(pki):
    """The name of an identity in `pki` that sends three certificates."""
    chain, signer = "", "ca"
    for name in "upper", "lower", "chained":
        subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj",
                        f"/C=GB/O=Example/OU=Caching/CN={name}", "-keyout", f"{name}.key",
                        "-out", f"{name}.crt", "-CA", f"{signer}.crt", "-CAkey", f"{signer}.key"],
                       cwd=pki, check=True, capture_output=True)
        chain, signer = (pki / f"{name}.crt").read_text() + chain, name
    (pki / "chained.crt").write_text(chain)
    return "chained"


def unfinished_hello(size):
    message = b"\x01" + (size + 100).to_bytes(3, "big") + b"\x03\x03" + bytes(size)
    pieces = [message[at:at + 16384] for at in range(0, len(message), 16384)]
    return b"".join(struct.pack(">BHH", 22, 0x0301, len(piece)) + piece for piece in pieces)


def test_connections_are_charged_to_the_cache_and_refunded(start_tls, context):
    server, tls = start_tls(), context()
    observer = server.connect(tls)
    crowd = [server.connect(tls) for _ in range(300)]
    poll(lambda: observer.stats("hearth")["charged_bytes"] > 2 << 20)
    for client in crowd:
        client.close()
    poll(lambda: observer.stats("hearth")["charged_bytes"] == 0)


@pytest.mark.parametrize("size", [100, 40_000, 120_000])
def test_unfinished_hellos_are_bounded_and_keep_nobody_out(start_full_tls, connect, context, size):
    _, address = start_full_tls(64)
    for _ in range(CROWD):
        with contextlib.suppress(ConnectionError):
            connect(address).send(unfinished_hello(size))
    connect(address, context()).expect("mn\r\n", "MN\r\n")


@pytest.mark.unsanitized
def test_idle_clients_with_long_chains_are_bounded_and_kept(start_full_tls, connect, context,
                                                            chained):
    _, address = start_full_tls(64, "mtls", "ssl_session_cache")
    tls = context(chained)
    crowd = [connect(address, tls) for _ in range(CROWD)]
    for client in crowd:
        client.expect("mn\r\n", "MN\r\n")


def test_handshakes_beyond_the_share_wait_their_turn(start_full_tls, connect, context, cleanup):
    """Clients all say hello before any goes on, and the cache has room for about half of them."""
    server, address = start_full_tls(4)
    tls, began = context(), time.monotonic()
    crowd = [cleanup.enter_context(tls.wrap_socket(connect(address).socket,
                                                   server_hostname="localhost",
                                                   do_handshake_on_connect=False))
             for _ in range(150)]
    for peer in crowd:
        peer.setblocking(False)

    def has_ended(peer):
        try:
            peer.do_handshake()
        except OSError as error:
            return not isinstance(error, ssl.SSLWantReadError)
        return True

    def is_served(peer):
        with contextlib.suppress(OSError):
            peer.settimeout(TIMEOUT)
            peer.sendall(b"mn\r\n")
            return peer.recv(9) == b"MN\r\n"
        return False

    poll(lambda: all([has_ended(peer) for peer in crowd]))
    lost = len(crowd) - sum(map(is_served, crowd))
    # On a slow machine, this client may itself stall for long enough to be given up on.
    assert lost == server.stats("hearth")["stalled_connections_closed"]
    assert lost == 0 or time.monotonic() - began >= 2
