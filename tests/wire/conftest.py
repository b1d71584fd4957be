"""Fixtures for the wire tests. Each server is stopped after its test, and must stop cleanly."""

import contextlib
import os
import signal
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness", "differential")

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
