"""TLS: the options, the modes of each listener, client certificates, resumption and refreshing."""

import os
import random
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import pytest
from harness import HOST, TIMEOUT, Client, poll, run_hearth

pytestmark = pytest.mark.skipif("enable-ssl" not in run_hearth("-h").stdout,
                                reason="built without TLS")

VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """A folder of NAME.crt and NAME.key. "ca" signs all but "stranger"."""
    folder = tmp_path_factory.mktemp("pki")

    def openssl(*words):
        subprocess.run(["openssl", *words], cwd=folder, check=True, capture_output=True)

    def issue(name, *words):
        openssl("req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.crt", *words)

    issue("ca")
    issue("stranger")
    for name in "server", "renewed", "client":
        issue(name, "-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "subjectAltName=DNS:localhost")
    openssl("pkey", "-in", "server.key", "-outform", "DER", "-out", "server.der")
    openssl("pkey", "-in", "server.key", "-aes128", "-passout", "pass:secret", "-out", "locked.key")
    (folder / "both.pem").write_text((folder / "server.crt").read_text() +
                                     (folder / "server.key").read_text())
    return folder


@pytest.fixture
def start_tls(start, pki):
    def start_server(*words, options="", folder=pki):
        files = "ssl_chain_cert=server.crt,ssl_key=server.key,ssl_ca_cert=ca.crt"
        return start("-Z", "-o", f"{files},{options}".rstrip(","), *words, cwd=folder)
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


def test_connections_are_charged_to_the_cache_and_refunded(start_tls, context):
    server, tls = start_tls(), context()
    observer = server.connect(tls)
    crowd = [server.connect() for _ in range(300)]
    poll(lambda: observer.stats("hearth")["charged_bytes"] > 10 << 20)
    for client in crowd:
        client.close()
    poll(lambda: observer.stats("hearth")["charged_bytes"] == 0)


def test_records_that_arrive_a_byte_at_a_time(start_tls, context):
    plain = start_tls().connect().socket
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    secure = context().wrap_bio(incoming, outgoing, server_hostname="localhost")

    def complete(action):
        while True:
            try:
                return action()
            except ssl.SSLWantReadError:
                for byte in outgoing.read():
                    plain.send(bytes([byte]))
                incoming.write(plain.recv(1 << 16))

    complete(secure.do_handshake)
    secure.write(b"m")
    secure.write(b"n\r\n")
    assert complete(secure.read) == b"MN\r\n"


def test_a_watcher(start_tls, context):
    server = start_tls()
    watcher = server.connect(context())
    watcher.expect("watch mutations\r\n", "OK\r\n")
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
