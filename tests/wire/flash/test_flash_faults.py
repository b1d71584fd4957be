"""A disk that is slow, fails or lies, and clients that leave, through the whole server."""

import concurrent.futures
import socket
import struct

import pytest

from harness import Client, poll
from tier import drain, fill, keys, present, read_values, value_of

SIZE = 8000


def on_disk(client, names, version=0):
    """Stores them, and then enough to push them out of the write buffers."""
    fill(client, names, SIZE, version)
    drain(client)
    fill(client, keys(200, b"pad"), SIZE)
    drain(client)


def test_a_writer_that_outruns_the_disk_waits_and_loses_nothing(start_on_bad_disk, fault):
    server = start_on_bad_disk(memory=8)
    client, names = server.connect(), keys(2000)
    fault.write_text("hung writes")  # at first, since a slow client may outrun no disk that moves
    with concurrent.futures.ThreadPoolExecutor() as pool:
        writing = pool.submit(fill, server.connect(), names, SIZE)
        poll(lambda: client.stats("hearth")["flash_waits"] > 0)
        fault.write_text("slow writes")
        writing.result()
    assert present(client, names, SIZE) == names


def test_on_a_hung_disk_only_writers_wait_and_not_for_ever(start_on_bad_disk, fault):
    server = start_on_bad_disk("-t", 1, memory=8)
    client, early, late = server.connect(), keys(100, b"early"), keys(2000)
    on_disk(client, early)
    client.set("small", "value")
    fault.write_text("hung writes")
    with concurrent.futures.ThreadPoolExecutor() as pool:
        writing = pool.submit(fill, server.connect(), late, SIZE)
        poll(lambda: client.stats("hearth")["flash_waits"] > 0)
        assert client.get("small") == b"value" and present(client, early, SIZE) == early
        assert not writing.done()
        writing.result()
    stats = client.stats()
    assert stats["evictions"] == stats["total_items"] - stats["curr_items"] > 0
    assert present(client, early, SIZE) == early


def test_reads_overlap_and_hold_up_nobody_else(start_on_bad_disk, fault):
    server = start_on_bad_disk("-t", 1)
    client, reader, names = server.connect(), server.connect(), keys(16)
    on_disk(client, names)
    fault.write_text("hung reads")
    reader.send(b"get %b\r\n" % b" ".join(names))
    poll(lambda: client.stats()["get_extstore"] == 16 and client.stats()["extstore_io_queue"] == 0)

    # What is read meanwhile is out of date, and must not be served.
    client.set(names[0], value_of(names[0], SIZE))
    client.expect(b"delete %b\r\n" % names[1], "DELETED\r\n")
    client.set(names[15], "new")
    fault.write_text("")
    reply = reader.read_until("END\r\n")
    assert reply.count(b"VALUE k:") == 15 and names[1] not in reply
    assert reply.endswith(b" 3\r\nnew\r\nEND\r\n")


def test_clients_leave_with_reads_in_flight(start_on_bad_disk, fault):
    server = start_on_bad_disk()
    client, names = server.connect(), keys(16)
    on_disk(client, names)
    fault.write_text("hung reads")
    for number in range(1, 9):
        with Client(server.address) as leaver:
            leaver.send(b"get %b\r\n" % b" ".join(names))
            poll(lambda: client.stats()["get_extstore"] == 16 * number)
            leaver.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.send(b"get %b\r\n" % b" ".join(names))
    fault.write_text("")
    assert read_values(client, SIZE) == names
    poll(lambda: client.stats()["curr_connections"] == 1 and client.stats()["read_buf_bytes"] == 0)


@pytest.mark.parametrize("word, counter", [("failed reads", "flash_read_errors"),
                                           ("misplaced reads", "flash_reads_damaged")])
def test_a_bad_read_is_a_miss(start_on_bad_disk, fault, word, counter):
    server = start_on_bad_disk()
    client, names = server.connect(), keys(20)
    on_disk(client, names)
    fault.write_text(word)
    assert present(client, names[1:], SIZE) == []
    client.expect(b"append %b 0 0 1\r\nx\r\n" % names[0], "NOT_STORED\r\n")
    stats = client.stats() | client.stats("hearth")
    assert stats["miss_from_extstore"] == stats[counter] == 20 and stats["get_misses"] == 19
    assert stats["curr_items"] == 200
    poll(lambda: "/flash" in server.log())


@pytest.mark.parametrize("word", ["lost writes", "misplaced writes"])
def test_a_bad_write_never_gives_an_old_or_foreign_value(start_on_bad_disk, fault, word):
    client, names = start_on_bad_disk(disk=8, page=2).connect(), keys(400)
    for version in range(2):
        on_disk(client, names, version)
    fault.write_text(word)
    on_disk(client, names, 2)
    assert len(present(client, names, SIZE, 2)) < 100
    assert client.stats()["badcrc_from_extstore"] > 0


def test_short_reads_and_writes_are_completed(start_on_bad_disk, fault):
    client, names = start_on_bad_disk().connect(), keys(50)
    fault.write_text("short")
    on_disk(client, names)
    assert present(client, names, SIZE) == names


@pytest.mark.parametrize("word", ["failed writes", "full"])
def test_without_a_disk_it_serves_from_memory_and_then_recovers(start_on_bad_disk, fault, word):
    server = start_on_bad_disk(memory=8)
    client, names = server.connect(), keys(2000)
    fault.write_text(word)
    fill(client, names, SIZE)
    assert present(client, names[-100:], SIZE) == names[-100:]
    assert client.stats("hearth")["flash_write_errors"] > 0
    poll(lambda: "cannot write" in server.log())
    fault.write_text("")
    drain(client)
    assert present(client, names[-100:], SIZE) == names[-100:]


def test_without_direct_io_the_page_cache_is_used(start_on_bad_disk, fault):
    fault.write_text("no direct I/O")
    client, names = start_on_bad_disk().connect(), keys(50)
    on_disk(client, names)
    assert client.stats("hearth")["flash_direct_io"] == 0
    assert present(client, names, SIZE) == names


def test_a_truncated_file_gives_misses(start_flash, flash_file):
    client, names = start_flash().connect(), keys(50)
    on_disk(client, names)
    flash_file.write_bytes(b"")
    assert present(client, names, SIZE) == []
