"""The flash tier under load: nothing is lost, memory is bounded, and every way in works."""

import concurrent.futures
import os
import random
import socket
import ssl
import subprocess

import pytest

from harness import SANITIZED, Client, poll
from tier import (MIB, await_items, drain, fill, keys, present, read_values, rss_bound, sets,
                  value_of)


@pytest.mark.parametrize("option", ["io_uring", "no_io_uring", "drop_privileges"])
def test_nothing_is_lost_while_the_disk_has_room(start_flash, option):
    if option == "drop_privileges" and SANITIZED:
        pytest.skip("the filter stops the sanitizer")
    server = start_flash("-o", option)
    client, names = server.connect(), keys(48000)
    fill(client, names, 1000)
    assert present(client, names, 1000) == names
    await_items(client, len(names))
    stats = client.stats()
    assert stats["evictions"] == 0
    assert stats["get_extstore"] > 30000 and stats["get_hits"] == len(names)
    assert stats["bytes"] < 16 * MIB
    assert SANITIZED or server.rss(peak=True) <= rss_bound(16)


def test_many_clients_with_many_sizes_lose_nothing(start_flash):
    server = start_flash(memory=64, disk=512)

    def work(number):
        size = int(600 * 1.55 ** number)
        names = keys(8 * MIB // size, b"c%d" % number)
        with Client(server.address) as client:
            fill(client, names, size)
            random.Random(number).shuffle(names)
            return present(client, names, size) == names
    with concurrent.futures.ThreadPoolExecutor(18) as pool:
        assert all(pool.map(work, range(18)))
    assert SANITIZED or server.rss(peak=True) <= rss_bound(64)


def test_large_values_stream_within_the_bound_and_again_after_a_restart(start_flash, tmp_path):
    """FULL_SIZE=1 gives it 500 MB, -m 64 and a file of 1 GiB."""
    full = "FULL_SIZE" in os.environ
    memory, disk, page, count = (64, 1024, 64, 334) if full else (24, 128, 16, 50)
    names, size = keys(count), 1_500_000
    for is_first in True, False:
        server = start_flash("-I", "5m", "-e", tmp_path / "saved", memory=memory, disk=disk,
                             page=page)
        client = server.connect()
        if is_first:
            fill(client, names, size)
        assert present(client, names, size) == names
        print(f"peak {server.rss(peak=True) / MIB:.1f} MiB resident")
        assert SANITIZED or server.rss(peak=True) <= rss_bound(memory)
        server.stop()
        assert (tmp_path / "saved").stat().st_size < memory * MIB
    (tmp_path / "saved").unlink()


def test_readers_that_stall_stay_within_the_bound_and_get_their_values(start_flash):
    server = start_flash(memory=32)
    client, names, size = server.connect(), keys(24), 500_000
    fill(client, names, size)
    drain(client)
    readers = [server.connect() for _ in range(12)]
    for reader in readers:
        reader.send(b"get %b\r\n" % b" ".join(names))
    poll(lambda: client.stats("hearth")["parked_bytes"] > 2 * MIB)
    client.set("other", "served")
    with concurrent.futures.ThreadPoolExecutor(len(readers)) as pool:
        assert all(found == names for found in pool.map(lambda r: read_values(r, size), readers))
    assert SANITIZED or server.rss(peak=True) <= rss_bound(32)
    poll(lambda: client.stats()["read_buf_bytes"] == 0)


def test_a_crowd_of_readers_evicts_nothing(start_flash):
    server = start_flash(memory=32)
    client, names, size = server.connect(), keys(12000), 3500
    fill(client, names, size)
    crowd = {server.connect(): names[start:start + 60] for start in range(0, 9000, 60)}
    for reader, wanted in crowd.items():
        reader.send(b"get %b\r\n" % b" ".join(wanted))
    assert all(read_values(reader, size) == wanted for reader, wanted in crowd.items())
    assert client.stats()["evictions"] == 0


def test_the_keys_of_a_dropped_segment_are_absent_at_once(start_flash):
    client, names = start_flash("-o", "no_lru_maintainer", disk=8, page=2).connect(), keys(3000)
    fill(client, names, 8000)
    drain(client)
    stats = client.stats()
    assert stats["extstore_page_evictions"] > 0 and stats["evictions"] == 0
    assert stats["curr_items"] + stats["extstore_objects_evicted"] == len(names)
    dump = client.ask("lru_crawler metadump all\r\n", "END\r\n")
    gone = [key for key in names if key.replace(b":", b"%3A") not in dump]
    assert len(gone) == stats["extstore_objects_evicted"]

    client.expect(b"touch %b 0\r\n" % gone[0], "NOT_FOUND\r\n")
    client.expect(b"delete %b\r\n" % gone[1], "NOT_FOUND\r\n")
    client.expect(b"mg %b s\r\n" % gone[2], "EN\r\n")
    client.expect(b"add %b 0 0 1\r\nx\r\n" % gone[3], "STORED\r\n")
    assert client.get(gone[4]) is None
    after = client.stats()
    assert (after["get_hits"], after["get_misses"], after["get_extstore"]) == (0, 2, 0)
    assert after["curr_items"] == stats["curr_items"] + 1


def test_values_that_are_read_outlast_the_turns_of_the_log(start_flash):
    client = start_flash("-o", "ext_recache_rate=0", memory=8, disk=16, page=2).connect()
    favourites = keys(30, b"f")
    fill(client, favourites, 8000)
    drain(client)
    for turn in range(40):
        assert present(client, favourites, 8000) == favourites
        fill(client, keys(150, b"t%d" % turn), 8000)
    stats = client.stats()
    assert stats["extstore_compact_rescues"] >= 30 and stats["extstore_objects_evicted"] > 0
    assert stats["recache_from_extstore"] == 0


def test_keys_are_evicted_only_once_they_fill_their_share(start_flash):
    client, names = start_flash(memory=4).connect(), keys(60000)
    fill(client, names[:15000], 600)
    assert client.stats()["evictions"] == 0
    fill(client, names[15000:], 600)
    stats = client.stats()
    assert stats["evictions"] > 0 and float(stats["extstore_memory_pressure"]) > 90

    def count_at_rest():
        """The spiller goes on evicting for a while after the last store."""
        count = len(present(client, names, 600))
        return count == client.stats()["curr_items"] and count
    assert poll(count_at_rest) > 20000


@pytest.mark.parametrize("size", [20000, 500000])
def test_no_value_is_lost_when_small_items_fill_memory(start_flash, size):
    client, names = start_flash(memory=16).connect(), keys(64 * MIB // size)
    fill(client, keys(150000, b"small"), 100)
    assert client.stats()["evictions"] > 0
    fill(client, names, size)
    assert len(present(client, names, size)) == len(names)


def test_the_file_is_private_claimed_and_not_in_the_page_cache(start_flash, flash_file):
    client, names = start_flash().connect(), keys(1000)
    assert client.stats()["extstore_objects_written"] == 0
    status = flash_file.stat()
    assert status.st_mode & 0o777 == 0o600 and status.st_blocks * 512 >= 128 * MIB
    fill(client, names, 8000)
    drain(client)
    assert present(client, names, 8000) == names
    assert client.stats()["bytes"] <= 64 * len(names)
    try:
        os.close(os.open(flash_file, os.O_DIRECT))
    except OSError:
        pytest.skip("the file system has no direct I/O")
    assert int(subprocess.check_output(["fincore", "-bno", "RES", flash_file])) < MIB


@pytest.mark.parametrize("source_has_flash", [False, True])
def test_warmed_copies_fill_memory_and_then_move_to_flash(start, start_flash, tmp_path,
                                                          source_has_flash):
    """The source has twice what the new node's memory holds."""
    tier = ["-o", f"ext_path={tmp_path}/source:64m,ext_page_size=4"] * source_has_flash
    source, names = start("-m", 16 if source_has_flash else 64, *tier), keys(4000)
    fill(source.connect(), names, 8000)
    client = start_flash(f"--warm-from=127.0.0.1:{source.port}").connect()
    poll(lambda: client.stats("hearth")["warm_state"] == "done")
    copied = client.stats("hearth")["warm_copied_items"]
    fill(client, keys(2500, b"more"), 8000)
    assert len(present(client, names, 8000)) == copied > 800
    stats = client.stats()
    assert stats["evictions"] == 0 and stats["get_extstore"] > 0


def test_tls(start_flash, pki):
    server = start_flash("-Z", "-o", f"ssl_chain_cert={pki}/server.crt,ssl_key={pki}/server.key")
    client = server.connect(ssl.create_default_context(cafile=pki / "ca.crt"))
    for size in 1000, 100_000:
        names = keys(12 * MIB // size, b"s%d" % size)
        fill(client, names, size)
        assert present(client, names, size) == names
    assert client.stats()["get_extstore"] > 0


def test_a_client_that_hangs_up_still_has_its_requests_served(start_flash, tmp_path):
    server = start_flash("-s", tmp_path / "socket")
    client, names = server.connect(), keys(300)
    fill(client, names, 1000)
    drain(client)
    with Client(server.address) as writer:
        writer.send(b"".join(b"append %b 0 0 1 noreply\r\n!\r\n" % key for key in names[1:]) +
                    sets(keys(100, b"more"), 1000))
    poll(lambda: client.stats()["cmd_set"] == 699)

    client.send(b"get %b\r\n" % names[0])
    client.socket.shutdown(socket.SHUT_WR)
    assert value_of(names[0], 1000) in client.read_to_close()
