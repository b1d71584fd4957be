"""A connection's life: the limit, running out of descriptors, timing out, and ending."""

import os
import re
import resource
import socket
import struct
import time

import pytest
from harness import poll

TOO_MANY = b"ERROR Too many open connections\r\n"


def is_served(client):
    try:
        return client.ask("mn\r\n") == b"MN\r\n"
    except ConnectionError:
        return False


def fill(server, count):
    """Opens `count` connections, waiting out any that the harness has only just closed."""
    def served_client():
        client = server.connect()
        return is_served(client) and client
    return [poll(served_client) for _ in range(count)]


def states(client):
    return sorted(value for name, value in client.stats("conns").items() if name.endswith(":state"))


@pytest.mark.parametrize("limit", [1, 40])
def test_past_the_limit_clients_are_refused_until_one_leaves(start, limit):
    server = start("-c", limit)
    clients = fill(server, limit)
    rejected = clients[0].stats()["rejected_connections"]
    for _ in range(3):
        assert server.connect().read_to_close() == TOO_MANY
    assert clients[0].stats()["rejected_connections"] == rejected + 3

    clients[0].send("quit\r\n")
    clients[0].read_to_close()
    assert is_served(server.connect())


def test_without_maxconns_fast_clients_wait_their_turn(start):
    server = start("-c", 4, "-o", "no_maxconns_fast")
    observer, *leaving = fill(server, 4)
    waiting = [server.connect() for _ in leaving]
    for client in waiting:
        client.send("mn\r\n")
    poll(lambda: observer.stats()["accepting_conns"] == 0)
    assert len(states(observer)) == 1 + 4

    for old, new in zip(leaving, waiting):
        old.close()
        assert new.read_line() == b"MN\r\n"
    waiting[0].close()
    poll(lambda: observer.stats()["accepting_conns"] == 1)
    stats = observer.stats()
    assert stats["listen_disabled_num"] >= 1 and stats["time_in_listen_disabled_us"] > 0


@pytest.mark.unsanitized
@pytest.mark.parametrize("relief", ["clients leave", "limit is raised"])
def test_running_out_of_descriptors(server, relief):
    [observer] = fill(server, 1)
    poll(lambda: len(states(observer)) == 2)
    limits = resource.prlimit(server.pid, resource.RLIMIT_NOFILE)
    highest = max(map(int, os.listdir(f"/proc/{server.pid}/fd")))
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (highest + 4, limits[1]))

    began = time.monotonic()
    clients = [server.connect() for _ in range(10)]
    clients[-1].send("mn\r\n")
    poll(lambda: observer.stats()["listen_disabled_num"] >= 3)
    pauses = observer.stats()["listen_disabled_num"]
    assert pauses <= 2 + (time.monotonic() - began) / 0.1, "the listener spins"
    assert poll(lambda: server.log().count("Too many open files")) == 1

    if relief == "clients leave":
        for client in clients[:-1]:
            client.close()
    else:
        resource.prlimit(server.pid, resource.RLIMIT_NOFILE, limits)
    assert clients[-1].read_line() == b"MN\r\n"


def test_idle_timeout_closes_only_the_idle(start):
    server = start("-o", "idle_timeout=1")
    began = time.monotonic()
    silent, partial, busy, uploading, watcher = (server.connect() for _ in range(5))
    partial.send("get unfinis")
    uploading.send(b"set large 0 0 200000\r\n" + b"v" * 100_000)
    watcher.expect("watch mutations\r\n", "OK\r\n")

    poll(lambda: busy.stats()["idle_kicks"] == 2)
    assert time.monotonic() - began >= 0.99
    assert silent.read_to_close() == partial.read_to_close() == b""
    uploading.expect(b"v" * 100_000 + b"\r\n", "STORED\r\n")
    assert b"key=large" in watcher.read_line()


@pytest.mark.parametrize("size, count", [(1, 1), (100, 50_000), (1_000_000, 20)])
def test_a_client_that_shuts_its_sending_side_gets_every_reply(client, size, count):
    client.set("k", b"v" * size)
    client.send("get k\r\n" * count)
    client.socket.shutdown(socket.SHUT_WR)
    assert client.read_to_close() == b"VALUE k 0 %d\r\n%b\r\nEND\r\n" % (size, b"v" * size) * count


def test_quit_waits_for_the_replies_before_it(client):
    client.set("k", b"v" * 1_000_000)
    client.send("get k\r\n" * 20 + "quit\r\n")
    assert client.read_to_close().count(b"\r\nEND\r\n") == 20


UNFINISHED = {
    "conn_waiting": b"get unfinis",
    "conn_nread": b"set k 0 0 500000\r\n" + b"v" * 100_000,
    "conn_swallow": b"set k 0 0 5000000\r\nv",
    "conn_mwrite": b"get large\r\n" * 100,
    "conn_watch": b"watch\r\n",
}


@pytest.mark.parametrize("state", UNFINISHED)
@pytest.mark.parametrize("ending", ["close", "reset", "server stops"])
def test_a_connection_can_end_in_any_state(server, client, state, ending):
    client.set("large", b"v" * 1_000_000)
    other = server.connect()
    other.send(UNFINISHED[state])
    poll(lambda: states(client) == sorted(["conn_listening", "conn_parse_cmd", state]))
    if ending == "server stops":
        server.stop()
        return
    if ending == "reset":
        other.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    other.close()
    poll(lambda: len(states(client)) == 2)
    assert client.stats()["read_buf_bytes"] == 0
    assert client.get("k") is None


def test_bytes_are_counted(client):
    client.expect("stats reset\r\n", "RESET\r\n")
    client.expect("get absent\r\n", "END\r\n")
    stats = client.stats()
    assert stats["bytes_read"] == len("get absent\r\nstats\r\n")
    assert stats["bytes_written"] == len("RESET\r\nEND\r\n")


@pytest.fixture(params=["tcp", "unix"])
def half_closed_watcher(request, start, tmp_path):
    server = start(*(["-s", tmp_path / "s"] if request.param == "unix" else []))
    watcher = server.connect()
    watcher.send("watch mutations\r\n")
    watcher.socket.shutdown(socket.SHUT_WR)
    assert watcher.read_line() == b"OK\r\n"
    return watcher, server.connect()


def test_a_watcher_streams_after_a_half_close_and_goes_when_its_client_has(half_closed_watcher):
    watcher, client = half_closed_watcher
    wakeups = client.stats("hearth")["worker_wakeups"]
    for i in range(20):
        client.set(f"k{i}", "v")
        assert re.match(rb"ts=\S+ gid=\d+ type=item_store key=k%d " % i, watcher.read_line())
    assert client.stats("hearth")["worker_wakeups"] - wakeups < 200

    watcher.close()
    client.set("k", "v")
    poll(lambda: client.stats()["log_watchers"] == 0)


def test_a_watcher_that_closes_is_dropped_though_it_had_no_lines(server, client):
    with server.connect() as watcher:
        watcher.expect("watch evictions\r\n", "OK\r\n")
    poll(lambda: client.stats()["log_watchers"] == 0)
