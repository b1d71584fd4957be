"""TLS: the options, the modes of each listener, client certificates, resumption and refreshing."""

import os
import random
import shutil
import socket
import ssl
from pathlib import Path

import pytest
from harness import HOST, TIMEOUT, Client, poll, preloading, run_hearth

VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]


def visit(address, tls, session=None):
    """Returns (session, whether it was resumed), or None if the server turns the client away."""
    try:
        with (socket.create_connection(address, TIMEOUT) as plain,
              tls.wrap_socket(plain, server_hostname="localhost", session=session) as secure):
            secure.sendall(b"mn\r\n")
            return (secure.session, secure.session_reused) if secure.recv(9) == b"MN\r\n" else None
    except (ssl.SSLError, ConnectionError):
        return None


def served_name(client):
    return client.socket.getpeercert()["subject"][0][0][1]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("options", ["", "ssl_wbuf_size=1", "ssl_wbuf_size=64", "ssl_kernel_tls"])
def test_values_of_every_size(start_tls, context, version, options):
    client = start_tls(options=options).connect(context(version=version))
    for size in 0, 100, 16_384, 16_385, 70_000, 1_000_000:
        value = random.Random(size).randbytes(size)
        client.set("k", value)
        assert client.get("k") == value


@pytest.mark.parametrize("size, count", [(10, 400_000), (3000, 5000), (300_000, 50)])
def test_a_client_that_writes_everything_before_reading(start_tls, context, size, count):
    client = start_tls().connect(context())
    key, value = b"k" * 30, random.Random(size).randbytes(size)
    client.set(key, value)
    reply = b"VALUE %b 0 %d\r\n%b\r\nEND\r\n" % (key, size, value)
    client.expect(b"get %b\r\n" % key * count, reply * count)


def test_uploads_at_once_are_all_stored(start_tls, context):
    server, tls = start_tls("-m", 16), context()
    clients = [server.connect(tls) for _ in range(30)]
    for i, client in enumerate(clients):
        client.send(b"set up%d 0 0 1000000\r\n%b" % (i, b"v" * 500_000))
    for client in reversed(clients):
        client.expect(b"v" * 500_000 + b"\r\n", "STORED\r\n")
    assert clients[0].stats("hearth")["uploads_delayed"] > 0


class TlsByHand:
    """A TLS client that leaves it to `send` to put its bytes on the plain socket."""

    def __init__(self, tls, plain, send):
        self.plain, self.send = plain, send
        self.incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self.secure = tls.wrap_bio(self.incoming, self.outgoing, server_hostname="localhost")
        self.complete(self.secure.do_handshake)

    def complete(self, action):
        while True:
            try:
                return action()
            except ssl.SSLWantReadError:
                self.send(self.outgoing.read())
                self.incoming.write(self.plain.recv(1 << 16))

    def write(self, request):
        self.secure.write(request)
        self.send(self.outgoing.read())


def test_records_that_arrive_a_byte_at_a_time(start_tls, context):
    plain = start_tls().connect().socket
    client = TlsByHand(context(), plain, lambda data: [plain.send(bytes([byte])) for byte in data])
    client.write(b"m")
    client.write(b"n\r\n")
    assert client.complete(client.secure.read) == b"MN\r\n"


@pytest.mark.unsanitized
@pytest.mark.parametrize("size", [3000, 100_000])
def test_with_kernel_tls_a_slow_reader_gets_only_its_own_bytes(start_tls, context, size):
    """The mock's kernel encrypts nothing, so requests go through TLS and replies come plain."""
    server = start_tls("-t", 1, options="ssl_kernel_tls", env=preloading("kernel_tls"))

    def visitor(key):
        client = server.connect()
        secure = TlsByHand(context(version=ssl.TLSVersion.TLSv1_3), client.socket, client.send)
        secure.write(b"set %b 0 0 %d\r\n%b\r\n" % (key, size, key * size))
        assert client.read_line() == b"STORED\r\n"
        return client, secure, b"VALUE %b 0 %d\r\n%b\r\nEND\r\n" % (key, size, key * size)

    slow, slow_requests, slow_reply = visitor(b"s")
    other, other_requests, other_reply = visitor(b"o")
    count = 30_000_000 // size
    slow_requests.write(b"get s\r\n" * count)
    for _ in range(count):
        other_requests.write(b"get o\r\n" * 5)
        assert other.read(5 * len(other_reply)) == 5 * other_reply
        assert slow.read(len(slow_reply)) == slow_reply


def test_a_watcher_that_has_half_closed(start_tls, context):
    server = start_tls()
    watcher = server.connect(context())
    watcher.expect("watch mutations\r\n", "OK\r\n")
    socket.socket.shutdown(watcher.socket, socket.SHUT_WR)
    server.connect(context()).set("seen", "v")
    assert b"key=seen" in watcher.read_line()


def test_plain_text_is_refused_and_counted(start_tls, context):
    server = start_tls()
    intruder = server.connect()
    intruder.send("set k 0 0 1\r\nv\r\n")
    assert b"STORED" not in intruder.read_to_close()
    client = server.connect(context())
    assert client.get("k") is None
    assert client.stats()["ssl_handshake_errors"] == 1


def test_a_stalled_handshake_holds_nobody_up_and_times_out(start_tls, context):
    server = start_tls("-t", 1, options="idle_timeout=1")
    stalled = server.connect()
    stalled.send(b"\x16\x03\x01\x02\x00\x01")
    assert visit(server.address, context())
    assert stalled.read_to_close() == b""


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("mode, admitted", [(0, [None, "client", "stranger"]),
                                            (1, [None, "client"]), (2, ["client"]),
                                            (3, ["client"])])
def test_verify_modes(start_tls, context, version, mode, admitted):
    server = start_tls(options=f"ssl_verify_mode={mode}")
    assert [identity for identity in (None, "client", "stranger")
            if visit(server.address, context(identity, version))] == admitted


@pytest.mark.parametrize("mode", [0, 2])
def test_each_listener_has_its_own_mode(start_tls, context, free_port, mode):
    basic, mutual = (HOST, free_port()), (HOST, free_port())
    server = start_tls("-l", f"notls:{HOST},btls:{HOST}:{basic[1]},mtls:{HOST}:{mutual[1]}",
                       options=f"ssl_verify_mode={mode}")
    server.connect().expect("mn\r\n", "MN\r\n")
    assert visit(basic, context())
    assert visit(mutual, context("client"))
    assert not visit(mutual, context()) and not visit(mutual, context("stranger"))


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("options, resumes", [("", False), ("ssl_session_cache", True)])
def test_resumption(start_tls, context, version, options, resumes):
    server, tls = start_tls(options=options), context(version=version)
    session, _ = visit(server.address, tls)
    assert visit(server.address, tls, session)[1] == resumes
    if resumes:
        assert server.connect(tls).stats()["ssl_new_sessions"] == 2


@pytest.mark.parametrize("version", VERSIONS)
def test_a_session_from_a_lax_listener_does_not_open_a_strict_one(start_tls, context, free_port,
                                                                  version):
    strict, tls = (HOST, free_port()), context(version=version)
    server = start_tls("-l", f"btls:{HOST},mtls:{HOST}:{strict[1]}", options="ssl_session_cache")
    session, _ = visit(server.address, tls)
    assert visit(server.address, tls, session)[1]
    assert not visit(strict, tls, session)


def test_minimum_version(start_tls, context):
    server = start_tls(options="ssl_min_version=3")
    assert [bool(visit(server.address, context(version=v))) for v in VERSIONS] == [False, True]


def test_ciphers(start_tls, context):
    server = start_tls(options="ssl_ciphers=ECDHE-ECDSA-CHACHA20-POLY1305")
    client = server.connect(context(version=ssl.TLSVersion.TLSv1_2))
    assert client.socket.cipher()[0] == "ECDHE-ECDSA-CHACHA20-POLY1305"


@pytest.mark.parametrize("options", ["ssl_chain_cert=both.pem",
                                     "ssl_chain_cert=server.crt,ssl_key=server.der,"
                                     "ssl_keyformat=2"])
def test_other_forms_of_key(start, pki, context, options):
    assert visit(start("-Z", "-o", options, cwd=pki).address, context())


def test_refresh_certs(start_tls, context, pki, tmp_path):
    folder = Path(shutil.copytree(pki, tmp_path / "pki"))
    server = start_tls(folder=folder)
    old = server.connect(context())
    poll(lambda: old.stats()["time_since_server_cert_refresh"] >= 1)

    shutil.copy(pki / "renewed.crt", folder / "server.crt")
    assert "ssl_key" in old.ask("refresh_certs\r\n").decode()
    assert served_name(server.connect(context())) == "server"

    age = old.stats()["time_since_server_cert_refresh"]
    shutil.copy(pki / "renewed.key", folder / "server.key")
    old.expect("refresh_certs\r\n", "OK\r\n")
    assert old.stats()["time_since_server_cert_refresh"] < age
    assert served_name(server.connect(context())) == "renewed"


@pytest.mark.parametrize("options, complaint", [
    ("ssl_key=PKI/server.key", "ssl_chain_cert"),
    ("ssl_chain_cert=PKI/absent", "No such file"),
    ("ssl_chain_cert=PKI/server.crt", "ssl_key"),
    ("ssl_chain_cert=PKI/server.crt,ssl_key=PKI/client.key", "mismatch"),
    ("ssl_chain_cert=PKI/server.crt,ssl_key=PKI/locked.key", "ssl_key"),
    ("ssl_chain_cert=PKI/both.pem,ssl_keyformat=3", "ssl_keyformat"),
    ("ssl_chain_cert=PKI/both.pem,ssl_ca_cert=PKI/ca.key", "ssl_ca_cert"),
    ("ssl_chain_cert=PKI/both.pem,ssl_ciphers=NONSENSE", "ssl_ciphers"),
])
def test_bad_settings_are_named(pki, free_port, options, complaint):
    result = run_hearth("-u", "root", "-l", HOST, "-p", free_port(), "-Z",
                        "-o", options.replace("PKI", str(pki)))
    assert result.returncode == os.EX_USAGE
    [line] = result.stderr.splitlines()
    assert complaint in line


def test_udp_cannot_get_round_client_certificates(pki):
    result = run_hearth("-u", "root", "-l", f"mtls:{HOST}", "-p", -1, "-U", -1, "-Z",
                        "-o", f"ssl_chain_cert={pki}/both.pem,ssl_ca_cert={pki}/ca.crt")
    assert result.returncode == os.EX_USAGE and "-U" in result.stderr


@pytest.mark.parametrize("tls_is_on", [False, True])
def test_openssl_is_initialised_only_for_tls(start, pki, tmp_path, tls_is_on):
    settings = tmp_path / "openssl.cnf"
    settings.touch()
    os.utime(settings, (0, 1))
    settings.read_bytes()
    if settings.stat().st_atime == 0:
        pytest.skip("the file system does not record reads")
    os.utime(settings, (0, 1))
    words = ["-Z", "-o", f"ssl_chain_cert={pki}/both.pem"] if tls_is_on else []
    with Client(start(*words, env={"OPENSSL_CONF": str(settings)}).address):
        assert (settings.stat().st_atime > 0) == tls_is_on
