"""Fixtures for the wire tests. Each server is stopped after its test, and must stop cleanly."""

import contextlib
import os
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness", "differential", "tier")

import harness  # noqa: E402


def pytest_runtest_setup(item):
    if harness.SANITIZED and item.get_closest_marker("unsanitized"):
        pytest.skip("not meaningful under a sanitizer")


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start(cleanup):
    """start("-m", 64, ...) runs Hearth. Keywords go to harness.Server."""
    def start_server(*arguments, **options):
        server = harness.Server(arguments, **options)
        cleanup.callback(server.stop)
        return server
    return start_server


@pytest.fixture
def start_memcached(cleanup):
    """Like `start`, for Debian's memcached. It is killed, since it takes a second to stop."""
    def start_server(*arguments, **options):
        server = harness.Server(arguments, binary=harness.MEMCACHED, **options)
        cleanup.callback(server.stop, signal.SIGKILL, -signal.SIGKILL)
        return server
    return start_server


@pytest.fixture
def open_folder():
    """A folder that any user can write to."""
    with tempfile.TemporaryDirectory() as path:
        os.chmod(path, 0o777)
        yield Path(path)


@pytest.fixture(scope="session")
def pki(tmp_path_factory):
    """A folder of NAME.crt and NAME.key. "ca" signs all but "stranger"."""
    if "enable-ssl" not in harness.run_hearth("-h").stdout:
        pytest.skip("built without TLS")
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
def free_port(cleanup):
    """free_port() reserves one more loopback port, for a second listener."""
    return lambda: cleanup.enter_context(harness.reserve_port()).getsockname()[1]


@pytest.fixture
def server(start):
    return start()


@pytest.fixture
def client(server):
    return server.connect()
