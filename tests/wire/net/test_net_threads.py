"""Rule T1, the cost of a request, fairness between clients, and balance between workers."""

import collections
import contextlib
import re
import socket
import threading
import time
from pathlib import Path

import harness
import pytest
from harness import poll


def threads(server):
    """The network's threads, as {name: id}."""
    names = {task.name: (task / "comm").read_text().strip()
             for task in Path(f"/proc/{server.pid}/task").iterdir()}
    return {name: tid for tid, name in names.items() if re.fullmatch(r"listener|worker-\d+", name)}


def sleeps(server):
    """How often each of them has gone to sleep."""
    def count(tid):
        status = Path(f"/proc/{server.pid}/task/{tid}/status").read_text()
        return int(re.search(r"^voluntary_ctxt_switches:\s+(\d+)", status, re.M)[1])
    return collections.Counter({name: count(tid) for name, tid in threads(server).items()})


def descriptor_of(server, client):
    address = "tcp:%s:%d" % client.socket.getsockname()
    [name] = (name for name, value in client.stats("conns").items() if value == address)
    return int(name.split(":")[0])


def epolls_with(server, descriptor):
    found = []
    for info in Path(f"/proc/{server.pid}/fdinfo").iterdir():
        with contextlib.suppress(FileNotFoundError):
            if re.search(rf"^tfd:\s+{descriptor} ", info.read_text(), re.M):
                found.append(info.name)
    return found


@pytest.fixture
def traced(cleanup, tmp_path):
    """Runs `drive(server)` under strace. Returns (thread, call, first argument) for each call."""
    def trace(drive, *arguments):
        log = tmp_path / "trace"
        server = harness.Server(arguments, under=harness.strace(log))
        cleanup.callback(server.stop)
        drive(server)
        names = {tid: name for name, tid in threads(server).items()}
        server.stop()
        poll(lambda: re.search(rf"^{server.pid} +\+\+\+ exited", log.read_text(), re.M))
        return [(names.get(tid, "other"), call, first)
                for tid, call, first in re.findall(r"^(\d+) +(\w+)\((\w*)", log.read_text(), re.M)]
    return trace


@pytest.mark.parametrize("workers", [1, 3, 8])
def test_t1_connections_are_dealt_evenly_to_one_epoll_each(start, workers):
    server = start("-t", workers)
    clients = [server.connect() for _ in range(2 * workers)]
    owners = [epolls_with(server, descriptor_of(server, client)) for client in clients]
    # A thread may serve before it has been given its name.
    poll(lambda: sorted(threads(server)) == ["listener"] + [f"worker-{i}" for i in range(workers)])
    assert all(len(epolls) == 1 for epolls in owners)
    assert list(collections.Counter(epolls[0] for epolls in owners).values()) == [2] * workers


@pytest.mark.unsanitized
def test_t1_the_listener_accepts_and_one_worker_does_all_the_rest(traced):
    descriptors = []

    def drive(server):
        for client in [server.connect() for _ in range(3)]:
            client.set("large", b"v" * 500_000)
            assert client.get("large")
            descriptors.append(str(descriptor_of(server, client)))

    calls = traced(drive, "-t", 3)
    assert {thread for thread, call, _ in calls if call == "accept4"} == {"listener"}
    users = []
    for descriptor in descriptors:
        # The harness's first connection may have had the same number, but it sent nothing.
        users.append({thread for thread, call, first in calls
                      if first == descriptor and call in ("recvmsg", "sendto", "sendmsg")})
    assert sorted(map(list, users)) == [["worker-0"], ["worker-1"], ["worker-2"]]


@pytest.mark.unsanitized
def test_only_the_first_read_that_yields_no_reply_is_acknowledged_by_a_call(traced):
    def drive(server):
        client, observer = server.connect(), server.connect()
        for sets in range(0, 30, 10):
            client.expect("mn\r\n", "MN\r\n")
            for count in range(sets + 1, sets + 11):
                client.send("set k 0 0 1 noreply\r\nv\r\n")
                poll(lambda: observer.stats()["cmd_set"] == count)

    calls = [call for thread, call, _ in traced(drive, "-t", 1) if thread == "worker-0"]
    assert calls.count("setsockopt") == 3


@pytest.mark.unsanitized
def test_a_request_costs_one_read_and_one_write(traced):
    def drive(server):
        client = server.connect()
        client.set("medium", b"v" * 20_000)
        for _ in range(100):
            client.set("key", "value")
            assert client.get("key") == b"value"
            assert client.get("medium")
            client.expect("get a b\r\n" * 32, "END\r\n" * 32)

    calls = collections.Counter(call for thread, call, _ in traced(drive, "-t", 1)
                                if thread == "worker-0")
    reads = calls.pop("recvfrom") + calls.pop("recvmsg", 0)
    writes = calls.pop("sendto") + calls.pop("sendmsg", 0)
    waits = calls.pop("epoll_wait", 0) + calls.pop("epoll_pwait", 0)
    assert writes == 401 and reads <= 405 and waits <= 410
    assert sum(calls.values()) < 50, calls  # starting, connecting and stopping


@pytest.mark.parametrize("unfinished", [b"", b"get hal", b"set k 0 0 500000\r\n" + b"v" * 99_000],
                         ids=["nothing", "line", "value"])
def test_idle_threads_stay_asleep(start, unfinished):
    server = start("-o", "idle_timeout=600")
    client = server.connect()
    client.set("key", "value")
    client.send(unfinished)

    def sleeps_through_a_pause():
        before = sleeps(server)
        time.sleep(0.4)
        return sleeps(server) == before
    poll(sleeps_through_a_pause)


@contextlib.contextmanager
def flooding(client, requests):
    """Keeps the server's side of `client` full, and discards the replies."""
    def repeat(action):
        with contextlib.suppress(OSError):
            while action() != b"":
                pass

    actions = [lambda: client.socket.sendall(requests), lambda: client.socket.recv(1 << 20)]
    helpers = [threading.Thread(target=repeat, args=[action]) for action in actions]
    for helper in helpers:
        helper.start()
    try:
        yield
    finally:
        client.socket.shutdown(socket.SHUT_RDWR)
        for helper in helpers:
            helper.join()


@pytest.mark.parametrize("requests", [b"get large\r\n" * 1000, b"mg absent v q\r\n" * 100_000,
                                      b"set up 0 0 900000 noreply\r\n%b\r\n" % (b"v" * 900_000)],
                         ids=["downloads", "pipeline", "uploads"])
def test_a_flood_does_not_shut_out_another_client(start, requests):
    server = start("-t", 1)
    client = server.connect()
    client.set("large", b"v" * 1_000_000)
    with flooding(server.connect(), requests):
        poll(lambda: sum(map(client.stats().get, ["bytes_read", "bytes_written"])) > 5_000_000)
        for i in range(20):
            client.set("key", str(i))
            assert client.get("key") == b"%d" % i


@pytest.mark.parametrize("words, value, least", [(["-R", 10], b"v", 50), ([], b"v" * 4000, 30)],
                         ids=["requests", "bytes"])
def test_a_long_pipeline_is_served_in_turns(start, words, value, least):
    client = start(*words).connect()
    client.set("k", value)
    client.expect("get k\r\n" * 1000, b"VALUE k 0 %d\r\n%b\r\nEND\r\n" % (len(value), value) * 1000)
    assert client.stats()["conn_yields"] >= least


def test_two_heavy_connections_do_not_stay_on_one_worker(start):
    server = start("-t", 2)
    first, _, second = (server.connect() for _ in range(3))
    descriptors = [descriptor_of(server, client) for client in (first, second)]
    assert epolls_with(server, descriptors[0]) == epolls_with(server, descriptors[1])

    def are_apart():
        owners = [epolls_with(server, descriptor) for descriptor in descriptors]
        return all(owners) and owners[0] != owners[1]

    # Each counts its own requests, so a byte lost or repeated in the move would show.
    stop, rounds = threading.Event(), collections.Counter()

    def count(client, key):
        client.set(key, "0")
        while not stop.is_set():
            client.send(f"incr {key} 1 noreply\r\n" * 20_000)
            rounds[key] += 1

    helpers = [threading.Thread(target=count, args=pair) for pair in [(first, "a"), (second, "b")]]
    for helper in helpers:
        helper.start()
    try:
        poll(are_apart)
    finally:
        stop.set()
        for helper in helpers:
            helper.join()
    assert int(first.get("a")) == rounds["a"] * 20_000
    assert int(second.get("b")) == rounds["b"] * 20_000
    assert first.stats("hearth")["connections_migrated"] >= 1


def test_a_lone_heavy_connection_stays_where_it_is(start):
    server = start("-t", 2)
    with flooding(server.connect(), b"mg absent v q\r\n" * 100_000):
        time.sleep(1)  # five of the balancer's windows
    assert server.stats("hearth")["connections_migrated"] == 0


def test_connections_without_a_receive_queue_are_dealt_in_turn(start):
    client = start("-t", 2, "-N", 2).connect()
    assert client.stats()["round_robin_fallback"] == 2
