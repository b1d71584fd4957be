"""Mixed sizes, TTLs and connection churn, checked against a model of what each key may hold.

It runs for a moment, or at a steady pace for SOAK_SECONDS: see ./dev soak.
"""

import os
import random
import socket
import struct
import time
from collections import Counter
from dataclasses import dataclass

import pytest

from harness import SANITIZED, Client, poll

SECONDS = int(os.environ.get("SOAK_SECONDS", 0))
MEGABYTES = 64 if SECONDS else 8
MIB = 1 << 20
ROUNDS_MIN = 480
ROUNDS_PER_SECOND = 100
ROUNDS_PER_MIX = max(20, SECONDS)
LANES = 4
BYSTANDERS = 50

# Every value is a slice of this.
NOISE = random.Random(0).randbytes(2 * MIB)
# The bits in a value's size. Traffic goes through these in turn, so that memory has to move.
SIZE_MIXES = [(0, 8), (8, 13), (4, 17), (10, 11), (0, 12), (6, 19)]
TTLS = [0, 0, 0, 1, 2, 5, 30, 300]


@dataclass
class Item:
    parts: list[slice]
    flags: int
    deadline: float


def deadline_of(ttl):
    """Call it once the reply has come, so that the server's own deadline is no later."""
    return time.monotonic() + ttl if ttl else float("inf")


class Lane:
    """A client with keys of its own. Each request returns a function that checks its reply."""

    def __init__(self, number, address, tally):
        self.number = number
        self.address = address
        self.tally = tally
        self.random = random.Random(number)
        self.client = Client(address)
        self.items = {}
        self.bits = SIZE_MIXES[0]

    def send_batch(self):
        self.batch = []
        kinds = [self.set, self.get, self.append, self.touch, self.delete]
        self.checks = [kind(self.any_key())
                       for kind in self.random.choices(kinds, [10, 16, 1, 2, 1], k=25)]
        self.sent = time.monotonic()
        self.client.send(b"".join(self.batch))

    def check_batch(self):
        for check in self.checks:
            check()
        self.tally["requests"] += len(self.checks)

    def any_key(self):
        return b"%d:%d" % (self.number, 2 ** self.random.uniform(0, 17))

    def any_part(self):
        start = self.random.randrange(MIB)
        return slice(start, start + int(2 ** self.random.uniform(*self.bits)) - 1)

    def store(self, command, key, flags, ttl, part):
        value = NOISE[part]
        self.batch += b"%b %b %d %d %d\r\n" % (command, key, flags, ttl, len(value)), value, b"\r\n"

    def found(self, key, hit):
        """A miss is always allowed, and is final. A hit must be of a live item."""
        if hit:
            assert key in self.items, f"{key} came back from nowhere"
            assert self.sent < self.items[key].deadline, f"{key} outlived its TTL"
        else:
            self.items.pop(key, None)
        self.tally["hits" if hit else "misses"] += 1
        return hit

    def succeeded(self, yes, no):
        reply = self.client.read_line()
        assert reply in (yes, no)
        return reply == yes

    def set(self, key):
        part, flags, ttl = self.any_part(), self.random.getrandbits(32), self.random.choice(TTLS)
        self.store(b"set", key, flags, ttl, part)

        def check():
            assert self.client.read_line() == b"STORED\r\n"
            self.items[key] = Item([part], flags, deadline_of(ttl))
        return check

    def get(self, key):
        self.batch.append(b"get %b\r\n" % key)

        def check():
            header = self.client.read_line()
            if self.found(key, header != b"END\r\n"):
                item = self.items[key]
                value = b"".join(NOISE[part] for part in item.parts)
                assert header == b"VALUE %b %d %d\r\n" % (key, item.flags, len(value))
                is_right = self.client.read(len(value) + 7) == value + b"\r\nEND\r\n"
                assert is_right, f"{key} has the wrong value"
        return check

    def append(self, key):
        start = self.random.randrange(MIB)
        part = slice(start, start + self.random.randrange(300))
        self.store(b"append", key, 0, 0, part)

        def check():
            if self.found(key, self.succeeded(b"STORED\r\n", b"NOT_STORED\r\n")):
                self.items[key].parts.append(part)
        return check

    def touch(self, key):
        ttl = self.random.choice(TTLS)
        self.batch.append(b"touch %b %d\r\n" % (key, ttl))

        def check():
            if self.found(key, self.succeeded(b"TOUCHED\r\n", b"NOT_FOUND\r\n")):
                self.items[key].deadline = deadline_of(ttl)
        return check

    def delete(self, key):
        self.batch.append(b"delete %b\r\n" % key)

        def check():
            if self.found(key, self.succeeded(b"DELETED\r\n", b"NOT_FOUND\r\n")):
                del self.items[key]
        return check

    def reconnect(self):
        """Leaves between requests, in the middle of one, or with replies unread."""
        self.client.send(self.random.choice([
            b"",
            b"set %b 0 0 300000\r\n%b" % (self.any_key(), NOISE[:self.random.randrange(300000)]),
            b"get %b\r\n" % b" ".join(self.any_key() for _ in range(40)),
        ]))
        if self.random.getrandbits(1):
            self.client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER,
                                          struct.pack("ii", 1, 0))
        self.client.close()
        self.client = Client(self.address)


def rounds():
    start = time.monotonic()
    count = 0
    while count < ROUNDS_MIN or time.monotonic() < start + SECONDS:
        if SECONDS:
            time.sleep(max(0, start + count / ROUNDS_PER_SECOND - time.monotonic()))
        yield count
        count += 1


def peak_by_quarter(samples):
    return [max(samples[len(samples) * i // 4:len(samples) * (i + 1) // 4]) for i in range(4)]


@pytest.mark.parametrize("flash", [False, True], ids=["memory", "flash"])
def test_nothing_goes_wrong_or_builds_up(start, tmp_path, flash):
    tier = f"ext_path={tmp_path}/flash:{MEGABYTES}m,ext_page_size=2,ext_recache_rate=4"
    server = start("-m", MEGABYTES, *(["-o", tier] if flash else []))
    watchman = server.connect()
    poll(lambda: watchman.stats()["curr_connections"] == 1)

    def descriptors():
        return len(os.listdir(f"/proc/{server.pid}/fd"))
    descriptors_at_rest = descriptors()

    tally = Counter()
    lanes = [Lane(number, server.address, tally) for number in range(LANES)]
    bystanders = [Client(server.address) for _ in range(BYSTANDERS)]
    rss_samples, descriptor_samples = [], []
    for count in rounds():
        for lane in lanes:
            lane.bits = SIZE_MIXES[count // ROUNDS_PER_MIX % len(SIZE_MIXES)]
            lane.send_batch()
        for lane in lanes:
            lane.check_batch()
        if count % 3 == 0:
            lanes[count % LANES].reconnect()
            bystanders.pop(0).close()
            bystanders.append(Client(server.address))
        if count % 10 == 0:
            rss_samples.append(server.rss() / MIB)
            descriptor_samples.append(descriptors())

    for client in bystanders + [lane.client for lane in lanes]:
        client.close()
    poll(lambda: descriptors() == descriptors_at_rest)
    poll(lambda: watchman.stats()["read_buf_bytes"] == 0)
    stats = watchman.stats() | watchman.stats("hearth")
    shown = ["total_connections", "evictions", "crawler_reclaimed", "slabs_moved", "bytes_read",
             "bytes_written"]
    rss = peak_by_quarter(rss_samples)
    print(dict(tally), {name: stats[name] for name in shown}, sep="\n")
    print("peak MiB resident, by quarter:", [round(peak, 1) for peak in rss])
    print("peak descriptors, by quarter:", peak_by_quarter(descriptor_samples))

    assert tally["hits"] > 0 and stats["extstore_page_evictions" if flash else "evictions"] > 0
    assert not flash or stats["get_extstore"] > 0 == stats["miss_from_extstore"]
    assert stats["store_no_memory"] == stats["parked_bytes"] == 0
    if not SANITIZED:
        assert server.rss(peak=True) <= (1.05 * MEGABYTES + 16) * MIB
        assert rss[3] <= rss[1] + 2
