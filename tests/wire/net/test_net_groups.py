"""Clients that are ready at the same moment are served as a group, with or without io_uring."""

import contextlib
import re
import signal
import socket
import struct
from pathlib import Path

import pytest
from harness import poll, strace

LARGE = bytes(range(256)) * 2000
MEDIUM = b"m" * 3000

# Options for the server, and faults for strace to inject.
WAYS = {
    "ring": ([], []),
    "turned_off": (["-o", "no_io_uring"], []),
    "forbidden": ([], ["io_uring_setup:error=EPERM"]),
    "fails_to_read": ([], ["io_uring_enter:error=EAGAIN:when=1"]),
    "fails_to_write": ([], ["io_uring_enter:error=ENOMEM:when=2"]),
}


@pytest.fixture
def start_traced(start, tmp_path):
    def start_server(arguments, faults):
        tracer = strace(tmp_path / "trace", "trace=io_uring_setup,io_uring_enter,recvfrom,sendto",
                        *(f"inject={fault}" for fault in faults))
        return start("-t", 1, *arguments, under=tracer)
    return start_server


def threads_of(server):
    return list(Path(f"/proc/{server.pid}/task").iterdir())


@contextlib.contextmanager
def frozen(server):
    """Whatever is sent meanwhile is found in one round."""
    def is_stopped(task):
        return re.search(r"^State:\s+[Tt]", (task / "status").read_text(), re.M)

    server.process.send_signal(signal.SIGSTOP)
    try:
        poll(lambda: all(map(is_stopped, threads_of(server))))
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def greeted_clients(server, count):
    clients = [server.connect() for _ in range(count)]
    for client in clients:
        client.expect("mn\r\n", "MN\r\n")
    return clients


def hit(key, value):
    return b"VALUE %b 0 %d\r\n%b\r\nEND\r\n" % (key, len(value), value)


def conversations(number):
    """What is sent while the server is frozen, what is sent after, and the whole reply."""
    key = b"own%d" % number
    return [
        (b"set %b 0 0 %d\r\n%b\r\nget %b\r\n" % (key, len(key), key, key), b"",
         b"STORED\r\n" + hit(key, key)),
        (b"set quiet 0 0 1 noreply\r\nx\r\n", b"mn\r\n", b"MN\r\n"),
        (b"get large\r\n", b"", hit(b"large", LARGE)),
        (b"get large\r\n" * 20, b"", hit(b"large", LARGE) * 20),
        (b"get medium\r\n" * 100, b"", hit(b"medium", MEDIUM) * 100),
        (b"get med", b"ium\r\n", hit(b"medium", MEDIUM)),
        (b"mn\r\n" * 8000, b"", b"MN\r\n" * 8000),
        (b"set up%d 0 0 %d\r\n%b" % (number, len(LARGE), LARGE[:30_000]),
         LARGE[30_000:] + b"\r\nget up%d\r\n" % number,
         b"STORED\r\n" + hit(b"up%d" % number, LARGE)),
    ]


@pytest.mark.parametrize("way", [
    pytest.param(way, marks=[pytest.mark.unsanitized] if faults else [])
    for way, (_, faults) in WAYS.items()
])
def test_each_member_gets_its_own_replies(start, start_traced, way):
    arguments, faults = WAYS[way]
    server = start_traced(arguments, faults) if faults else start("-t", 1, *arguments)
    with server.connect() as client:
        client.set("large", LARGE)
        client.set("medium", MEDIUM)
    scripts = [script for number in range(5) for script in conversations(number)]
    resets, quits, half_closes, *clients = greeted_clients(server, 3 + len(scripts))

    with frozen(server):
        resets.send("get large\r\n")
        resets.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        resets.close()
        quits.send("mn\r\nquit\r\nmn\r\n")
        half_closes.socket.shutdown(socket.SHUT_WR)
        for client, (first, _, _) in zip(clients, scripts):
            client.send(first)

    assert quits.read_to_close() == b"MN\r\n"
    assert half_closes.read_to_close() == b""
    for client, (_, rest, reply) in zip(clients, scripts):
        client.expect(rest, reply)
    poll(lambda: clients[0].stats()["curr_connections"] == len(clients))


def test_large_values_are_sent_before_the_next_member_runs(start):
    """They cannot be evicted while they are lent, and that member may need their memory."""
    server = start("-t", 1)
    clients = greeted_clients(server, 4)
    clients[0].set("large", LARGE)
    with frozen(server):
        for client in clients:
            client.send("stats\r\nget large\r\n")
    written = sorted(int(re.search(rb"bytes_written (\d+)", client.read_until("END\r\n"))[1])
                     for client in clients)
    assert len(set(written)) == len(clients)


@pytest.mark.unsanitized
@pytest.mark.parametrize("arguments", [[], ["-o", "drop_privileges"]], ids=["default", "sandbox"])
def test_a_group_shares_its_system_calls_unless_a_filter_is_to_see_them(start_traced, tmp_path,
                                                                        arguments):
    trace = (tmp_path / "trace").read_text
    server = start_traced(arguments, [])
    clients = greeted_clients(server, 8)
    with frozen(server):
        # To /proc, a thread that strace holds for a moment looks stopped too.
        poll(lambda: trace().count("stopped by SIGSTOP") >= len(threads_of(server)))
        for client in clients:
            client.send("get absent\r\n")
    for client in clients:
        client.expect("", "END\r\n")
    server.stop()
    poll(lambda: re.search(rf"^{server.pid} +\+\+\+ exited", trace(), re.M))

    if re.search(r"io_uring_setup.* = -1", trace()):
        pytest.skip("this kernel has no io_uring for us")
    assert ("io_uring" in trace()) == (not arguments)
    assert trace().count('"END') == (len(clients) if arguments else 0)
