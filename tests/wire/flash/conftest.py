"""Servers with a flash tier, on a sound disk or on one that can be made to fail."""

import os

import pytest

from harness import preloading


@pytest.fixture
def flash_file(tmp_path):
    yield tmp_path / "flash"
    (tmp_path / "flash").unlink(missing_ok=True)


@pytest.fixture
def start_flash(flash_file, start):
    def start_server(*arguments, memory=16, disk=128, page=4, **options):
        tier = f"ext_path={flash_file}:{disk}m,ext_page_size={page}"
        return start("-m", memory, "-t", 2, "-o", tier, *arguments, **options)
    return start_server


@pytest.fixture
def fault(tmp_path):
    """Write one of the words of tests/mocks/bad_disk.c here."""
    return tmp_path / "fault"


@pytest.fixture
def start_on_bad_disk(start_flash, fault, cleanup):
    sanitizer = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    env = preloading("bad_disk") | {"DISK": str(fault), "ASAN_OPTIONS": sanitizer}

    def start_server(*arguments, **options):
        server = start_flash("-o", "no_io_uring", *arguments, env=env, **options)
        cleanup.callback(fault.write_text, "")
        return server
    return start_server
