"""Fixtures for the tests of --http."""

import pytest
from harness import HOST


@pytest.fixture
def port(free_port):
    return free_port()


@pytest.fixture
def start_http(start, port):
    return lambda *words, **options: start(f"--http={HOST}:{port}", *words, **options)
