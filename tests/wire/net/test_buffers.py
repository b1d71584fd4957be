"""Client memory: whatever clients do, the process stays within its bound and serves the others."""

import contextlib
import random
import resource
import socket
import time

import pytest
from harness import poll

MIB = 1 << 20
OUT_OF_MEMORY = b"SERVER_ERROR out of memory storing object\r\n"


def hit(key, value):
    return b"VALUE %b 0 %d\r\n%b\r\n" % (key, len(value), value)


def offer(clients, request, until=lambda: True):
    """Sends each client as much of `request` as it takes, until none takes more and `until()`."""
    rests = {client.socket: memoryview(request) for client in clients}
    for peer in rests:
        peer.setblocking(False)
    quiet_since = time.monotonic()

    def is_over():
        nonlocal quiet_since
        for peer, rest in rests.items():
            with contextlib.suppress(BlockingIOError, ConnectionError):
                if rest:
                    rests[peer] = rest[peer.send(rest):]
                    quiet_since = time.monotonic()
        return (not any(rests.values()) or time.monotonic() - quiet_since > 0.2) and until()
    poll(is_over)


def non_readers(server, count):
    """Connections whose small socket buffers leave it to the server to hold what is in flight."""
    clients = [server.connect() for _ in range(count)]
    for client in clients:
        if client.socket.family == socket.AF_INET:
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
    return clients


def count_in_state(client, state):
    return list(client.stats("conns").values()).count(state)


def assert_serves(server):
    client = server.connect()
    for size in 10, 3000, 15_000, 100_000:
        client.set("ordinary", b"o" * size)
        assert client.get("ordinary") == b"o" * size


@pytest.fixture(params=["tcp", "unix"])
def transport(request, tmp_path):
    return ["-s", tmp_path / "s"] if request.param == "unix" else []


# ---- Clients that do not read ----

@pytest.mark.parametrize("count, gets, keys", [(100, 1, 50_000), (30, 20_000, 1)],
                         ids=["multiget", "pipeline"])
def test_slow_readers_are_held_back_and_lose_nothing(start_full, count, gets, keys):
    server = start_full(64)
    observer = server.connect()
    key, value = b"k" * 20, b"v" * 1000
    observer.set(key, value)
    request = (b"get" + (b" " + key) * keys + b"\r\n") * gets
    patient, *readers = (server.connect() for _ in range(count))
    patient.send(request)
    offer(readers, request)
    poll(lambda: count_in_state(observer, "conn_mwrite") == count)
    assert_serves(server)
    patient.expect("", (hit(key, value) * keys + b"END\r\n") * gets)
    assert observer.stats("hearth")["stalled_connections_closed"] == 0


def test_a_crowd_of_slow_readers_cannot_outgrow_the_share(start_full, tmp_path):
    server = start_full(16, "-s", tmp_path / "s")
    observer = server.connect()
    observer.set("k", b"v" * 2000)
    offer(non_readers(server, 700), b"get k\r\n" * 20_000,
          until=lambda: observer.stats("hearth")["stalled_connections_closed"] > 0)
    assert_serves(server)


def test_slow_readers_cannot_pin_the_whole_cache(start_full, tmp_path):
    server = start_full(32, "-s", tmp_path / "s")
    writer = server.connect()
    for i, reader in enumerate(non_readers(server, 60)):
        writer.set(f"large{i}", b"v" * 1_000_000)
        reader.expect(f"get large{i}\r\n", f"VALUE large{i} ")
    assert_serves(server)


def test_a_slow_reader_gets_the_value_as_it_was(start, transport):
    server = start(*transport)
    writer, reader = server.connect(), server.connect()
    old = random.Random(1).randbytes(1_000_000)
    writer.set("k", old)
    reader.expect("get k\r\n", b"VALUE k 0 1000000\r\n")
    for _ in range(80):
        writer.set("k", b"n" * 1_000_000)
    assert reader.read(len(old)) == old


# ---- Clients that write everything before they read ----

@pytest.mark.parametrize("shape", ["multiget", "pipeline"])
def test_a_blocking_writer_gets_its_whole_answer(start_full, transport, shape):
    server = start_full(64, *transport)
    [client] = non_readers(server, 1)
    key, value = b"k" * 60, b"v" * 20
    client.set(key, value)
    if shape == "multiget":
        client.expect(b"get" + (b" " + key) * 200_000 + b"\r\n",
                      hit(key, value) * 200_000 + b"END\r\n")
    else:
        client.expect(b"get %b\r\n" % key * 200_000, (hit(key, value) + b"END\r\n") * 200_000)
    assert client.stats()["read_buf_bytes"] == 0


def test_a_blocking_writer_takes_memory_from_those_that_stalled_before(start_full, tmp_path):
    server = start_full(32, "-s", tmp_path / "s")
    client = server.connect()
    key, value = b"k" * 20, b"v" * 100
    client.set(key, value)
    offer(non_readers(server, 8), b"get %b\r\n" % key * 200_000,
          until=lambda: client.stats()["read_buf_bytes"] > 13 * MIB)
    client.expect(b"get" + (b" " + key) * 200_000 + b"\r\n", hit(key, value) * 200_000 + b"END\r\n")
    assert client.stats("hearth")["stalled_connections_closed"] > 0


def test_a_writer_past_the_share_is_closed_rather_than_left_hanging(start, tmp_path):
    server = start("-s", tmp_path / "s", "-o", "read_buf_mem_limit=1")
    with pytest.raises(ConnectionError):
        server.connect().send("get k\r\n" * 1_000_000)
    assert server.stats("hearth")["stalled_connections_closed"] == 1


# ---- Half-sent values ----

def begin_uploads(server, count, size):
    """Returns (client, key, value) for each upload, sent as far as its middle."""
    uploads = []
    for i in range(count):
        client, key, value = server.connect(), b"up%d" % i, bytes([i % 251]) * size
        client.send(b"set %b 0 0 %d\r\n%b" % (key, size, value[:size // 2]))
        uploads.append((client, key, value))
    return uploads


@pytest.mark.parametrize("megabytes, count, size", [(64, 100, 1_000_000), (16, 300, 200_000),
                                                    (16, 800, 40_000), (8, 800, 16_000)])
@pytest.mark.parametrize("order, arenas", [("reversed", 1), ("together", 1), ("together", 4)])
def test_uploads_at_once_are_all_stored(start_full, megabytes, count, size, order, arenas):
    server = start_full(megabytes, "-o", f"arenas={arenas}")
    uploads = begin_uploads(server, count, size)
    assert_serves(server)
    if order == "reversed":
        for client, key, value in reversed(uploads):
            client.expect(value[size // 2:] + b"\r\n", "STORED\r\n")
            assert client.get(key) == value
    else:
        random.Random(count).shuffle(uploads)
        for client, _, value in uploads:
            client.send(value[size // 2:] + b"\r\n")
        assert [client.read_line() for client, _, _ in uploads] == [b"STORED\r\n"] * count


def test_a_whole_value_waits_for_memory_that_an_upload_holds(start_full):
    server = start_full(4, "-I", "2m")
    size = 2 * MIB - 100
    observer = server.connect()
    read_before = observer.stats()["bytes_read"]
    [(slow, _, value)] = begin_uploads(server, 1, size)
    poll(lambda: observer.stats()["bytes_read"] > read_before + size // 2)
    eager = server.connect()
    eager.send(b"set eager 0 0 %d\r\n%b\r\n" % (size, value))
    poll(lambda: observer.stats("hearth")["uploads_delayed"] > 0)
    for _ in range(20):  # long enough for the whole value to be tried
        slow.send(value[:1])
        time.sleep(0.01)
    slow.expect(value[size // 2 + 20:] + b"\r\n", "STORED\r\n")
    assert eager.read_line() == b"STORED\r\n"


def test_a_bare_header_claims_no_memory(start_full):
    server = start_full(16)
    observer = server.connect()
    evictions = observer.stats()["evictions"]
    for i in range(200):
        server.connect().send(f"set up{i} 0 0 1000000\r\nv")
    poll(lambda: count_in_state(observer, "conn_nread") == 200)
    assert observer.stats()["evictions"] - evictions < 500


def test_stalled_uploads_give_way_to_one_that_is_blocked(start_full, tmp_path):
    server = start_full(32, "-I", "8m", "-s", tmp_path / "s", "-o", "read_buf_mem_limit=1")
    stalled = begin_uploads(server, 2, 8_000_000)
    client = server.connect()
    client.set("eager", b"e" * 8_000_000)
    assert client.get("eager") == b"e" * 8_000_000

    replies = [loser.ask(value[4_000_000:] + b"\r\n") for loser, _, value in stalled]
    assert OUT_OF_MEMORY in replies and set(replies) <= {OUT_OF_MEMORY, b"STORED\r\n"}
    for loser, _, _ in stalled:
        loser.expect("mn\r\n", "MN\r\n")


def test_abandoned_uploads_free_their_share(start_full):
    server = start_full(16)
    observer = server.connect()
    before = observer.stats()
    for client, _, _ in begin_uploads(server, 30, 1_000_000):
        client.close()
    poll(lambda: observer.stats()["total_connections"] == before["total_connections"] + 30)
    poll(lambda: observer.stats()["curr_connections"] == 2)  # this one, and the one that filled
    delayed = observer.stats("hearth")["uploads_delayed"]
    begin_uploads(server, 4, 1_000_000)
    poll(lambda: count_in_state(observer, "conn_nread") == 4)
    assert observer.stats("hearth")["uploads_delayed"] == delayed


# ---- Idle connections ----

@pytest.mark.unsanitized
def test_ten_thousand_idle_connections_cost_under_a_kibibyte_each(start):
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 10_500:
        pytest.skip("too few descriptors are allowed")
    server = start("-c", 10_100)
    for _ in range(8):
        server.connect().set("k", b"v" * 2000)
    before = server.rss()
    for _ in range(10_000):
        assert server.connect().get("k")
    assert (server.rss() - before) / 10_000 < 1024
