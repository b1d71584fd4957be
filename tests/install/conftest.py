"""Fixtures for the tests of what gets installed."""

import contextlib

import pytest

pytest.register_assert_rewrite("harness", "installed")

from installed import package, run  # noqa: E402


@pytest.fixture(scope="session")
def usr(tmp_path_factory):
    """The /usr of a directory into which the three packages are unpacked."""
    root = tmp_path_factory.mktemp("unpacked")
    for name in ["hearth", "libhearth1", "libhearth-dev"]:
        run("dpkg-deb", "--extract", package(name), root)
    return root / "usr"


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack
