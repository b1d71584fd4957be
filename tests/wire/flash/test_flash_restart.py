"""With -e, a clean stop keeps what is on flash. Anything else loses it, and says so."""

import concurrent.futures
import random
import signal
import struct

import pytest

from harness import ROOT, poll, run_hearth
from tier import drain, fill, keys, present

NAMES = keys(300)


@pytest.fixture
def saved(tmp_path):
    return tmp_path / "saved"


@pytest.fixture
def stopped(start_flash, saved):
    """Leaves NAMES on flash and one item in memory. Is what mg said of the first name."""
    server = start_flash("-e", saved)
    client = server.connect()
    fill(client, NAMES, 2000)
    drain(client)
    client.set("small", "value")
    described = client.ask(b"mg %b c s f u\r\n" % NAMES[0])
    server.stop()
    return described


def version_of(saved):
    return struct.unpack_from("<I", saved.read_bytes(), 8)[0]


def assert_only_memory_is_kept(server, count):
    client = server.connect()
    assert client.get("small") == b"value" and client.stats()["curr_items"] == 1
    poll(lambda: f"lost {count} items on flash: " in server.log())


def test_values_stay_where_they_are(start_flash, saved, stopped):
    assert version_of(saved) == 2 and saved.stat().st_size < 100 * len(NAMES)
    client = start_flash("-e", saved).connect()
    client.expect(b"mg %b c s f u\r\n" % NAMES[0], stopped)
    fill(client, keys(3000, b"more"), 8000)
    assert present(client, NAMES, 2000) == NAMES


def test_with_nothing_on_flash_the_first_format_is_written(start_flash, saved):
    server = start_flash("-e", saved)
    server.connect().set("small", "value")
    server.stop()
    assert version_of(saved) == 1


@pytest.mark.parametrize("change", ["no tier", "removed", "resized", "used meanwhile"])
def test_another_file_keeps_the_items_in_memory(start, start_flash, flash_file, saved, stopped,
                                                change):
    if change == "removed":
        flash_file.unlink()
    if change == "used meanwhile":
        start_flash().stop()
    server = start("-e", saved) if change == "no tier" else \
        start_flash("-e", saved, disk=64 if change == "resized" else 128)
    assert_only_memory_is_kept(server, len(NAMES))


def test_a_value_on_flash_is_held_to_a_lower_size_limit(start_flash, saved):
    server = start_flash("-e", saved, "-I", "2m")
    client, large = server.connect(), keys(2, b"large")
    fill(client, large, 1_500_000)
    fill(client, NAMES, 2000)
    drain(client)
    server.stop()
    client = start_flash("-e", saved).connect()
    stats = client.stats()
    assert stats["curr_items"] == stats["extstore_objects_used"] == len(NAMES)
    assert present(client, large, 1_500_000) == []


@pytest.mark.parametrize("flags", [[], ["--check"]])
def test_the_restart_file_is_not_taken_for_a_flash_file(saved, stopped, free_port, flags):
    before = saved.read_bytes()
    result = run_hearth("-u", "root", "-l", "127.0.0.1", "-p", free_port(), "-e", saved, *flags,
                        "-o", f"ext_path={saved.parent}/./{saved.name}:64m")
    assert result.returncode != 0 and "is the file of -e" in result.stderr
    assert saved.read_bytes() == before


def test_a_released_file_of_the_second_format_loads(start, saved):
    """It has "small", three stubs, and the state of a log that is long gone."""
    saved.write_bytes((ROOT / "tests/fixtures/restart-v2.bin").read_bytes())
    assert_only_memory_is_kept(start("-e", saved), 3)


def test_after_a_kill_at_any_moment_it_starts_empty(start_flash, saved, stopped):
    rng = random.Random(0)
    for life in range(4):
        server = start_flash("-e", saved, memory=8)
        client = server.connect()
        assert client.stats()["curr_items"] == (0 if life else len(NAMES) + 1)
        written = rng.randrange(1, 1000)
        with concurrent.futures.ThreadPoolExecutor() as pool:
            pool.submit(fill, server.connect(), keys(2000), 8000, life)
            poll(lambda: client.stats()["extstore_objects_written"] >= written)
            server.stop(signal.SIGKILL, -signal.SIGKILL)
