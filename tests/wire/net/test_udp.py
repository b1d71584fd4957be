"""UDP: framing, replies of many datagrams, and requests that are not whole."""

import contextlib
import random
import socket
import struct

import pytest
from harness import HOST, TIMEOUT


class Datagrams:
    def __init__(self, server):
        address = next(value for value in server.stats("conns").values()
                       if str(value).startswith("udp:"))
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.settimeout(TIMEOUT)
        self.socket.connect((HOST, int(address.rpartition(":")[2])))

    def close(self):
        self.socket.close()

    def send(self, payload, request_id=1, total=1):
        self.socket.send(struct.pack(">4H", request_id, 0, total, 0) + payload)

    def receive(self, request_id=1):
        """One whole message. Loopback keeps its datagrams in order."""
        parts, total = [], 1
        while len(parts) < total:
            datagram = self.socket.recv(1 << 16)
            answered, sequence, total, reserved = struct.unpack(">4H", datagram[:8])
            assert (answered, sequence, reserved) == (request_id, len(parts), 0)
            assert len(datagram) == 1400 or (len(datagram) < 1400 and sequence == total - 1)
            parts.append(datagram[8:])
        return b"".join(parts)

    def ask(self, payload, request_id=1):
        self.send(payload, request_id)
        return self.receive(request_id)


@pytest.fixture
def server(start):
    return start("-U", -1)


@pytest.fixture
def udp(server):
    with contextlib.closing(Datagrams(server)) as datagrams:
        yield datagrams


def test_udp_is_off_by_default(start):
    assert "udp:" not in str(start().stats("conns"))


def test_text_and_meta(udp, client):
    assert udp.ask(b"set k 5 0 2\r\nhi\r\n", 0xABCD) == b"STORED\r\n"
    assert udp.ask(b"get k\r\n", 0) == b"VALUE k 5 2\r\nhi\r\nEND\r\n"
    assert udp.ask(b"mg k v\r\nmn\r\n", 0xFFFF) == b"VA 2\r\nhi\r\nMN\r\n"
    assert client.get("k") == b"hi"


def test_each_datagram_chooses_its_protocol(udp):
    noop = struct.pack(">BBHBBHIIQ", 0x80, 0x0A, 0, 0, 0, 0, 0, 7, 0)
    for _ in range(2):
        assert udp.ask(noop) == b"\x81" + noop[1:]
        assert udp.ask(b"mn\r\n") == b"MN\r\n"


@pytest.mark.parametrize("size", [1368, 1369, 1370, 5000, 60_000])
def test_long_replies_are_cut_into_datagrams(udp, size):
    value = random.Random(size).randbytes(size)
    assert udp.ask(b"set k 0 0 %d\r\n%b\r\n" % (size, value)) == b"STORED\r\n"
    assert udp.ask(b"get k\r\n") == b"VALUE k 0 %d\r\n%b\r\nEND\r\n" % (size, value)


def test_a_reply_that_takes_several_runs_is_one_message(udp, client):
    client.set("k", b"v" * 1000)
    hit = b"VALUE k 0 1000\r\n%b\r\n" % (b"v" * 1000)
    assert udp.ask(b"get" + b" k" * 80 + b"\r\n") == hit * 80 + b"END\r\n"


def test_a_reply_past_the_limit_is_refused(udp, client):
    client.set("k", b"v" * 1_000_000)
    assert udp.ask(b"get" + b" k" * 5000 + b"\r\n") == b"SERVER_ERROR reply too large for UDP\r\n"
    assert udp.ask(b"mn\r\n") == b"MN\r\n"


@pytest.mark.parametrize("payload", [b"", b"vers", b"set k 0 0 5\r\nab", b"quit\r\n",
                                     b"set k 0 0 500000\r\nab", b"set q 0 0 1 noreply\r\nx\r\n"])
def test_an_unanswered_datagram_leaves_nothing_for_the_next(udp, payload):
    udp.send(payload, 1)
    assert udp.ask(b"get k\r\n", 2) == b"END\r\n"


def test_bad_frames_are_dropped(udp, client):
    udp.socket.send(b"")
    udp.socket.send(b"\0\1\0\0\0\1\0")
    udp.send(b"mn\r\n", total=0)
    udp.send(b"mn\r\n", total=2)
    assert udp.ask(b"mn\r\n", 2) == b"MN\r\n"
    assert client.stats("hearth")["udp_requests_dropped"] == 4


def test_there_is_no_watching_over_udp(udp, client):
    assert b"ERROR" in udp.ask(b"watch\r\n")
    assert client.stats()["log_watchers"] == 0


def test_a_burst_is_answered_in_order(udp):
    udp.ask(b"set n 0 0 1\r\n0\r\n")
    for i in range(1, 61):
        udp.send(b"incr n 1\r\n", i)
    assert [udp.receive(i) for i in range(1, 61)] == [b"%d\r\n" % i for i in range(1, 61)]
