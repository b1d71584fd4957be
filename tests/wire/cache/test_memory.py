"""Memory does what -m says: the situations that operators report, in one arena and in four."""

import ctypes
import itertools
import random
import resource
import time
from pathlib import Path

import pytest
from harness import poll

MIB = 1 << 20


class Crowd:
    """A connection for each of four workers. They take turns to store; the first does the rest."""

    def __init__(self, server):
        self.server = server
        self.clients = [server.connect() for _ in range(4)]
        self.turns = itertools.cycle(self.clients)

    def expect(self, request, reply):
        next(self.turns).expect(request, reply)

    def __getattr__(self, name):
        return getattr(self.clients[0], name)


@pytest.fixture(params=[1, 4], ids="arenas{}".format)
def crowd(start, request):
    return lambda *flags: Crowd(start("-t", 4, "-o", f"arenas={request.param}", *flags))


def bound(megabytes):
    return 1.05 * megabytes * MIB + 16 * MIB


def keys(prefix, count):
    return [b"%b%d" % (prefix, number) for number in range(count)]


def filling(megabytes, size):
    """How many values of this size take about so much memory."""
    return int(megabytes * MIB / (size + 44))


def store(client, names, size, ttl=0):
    """Sets each key, and fails if one is refused."""
    rest = b" 0 %d %d\r\n%b\r\n" % (ttl, size, b"v" * size)
    depth = min(4000, MIB // (size + 1) + 1)
    for first in range(0, len(names), depth):
        batch = names[first:first + depth]
        client.expect(b"set " + (rest + b"set ").join(batch) + rest, b"STORED\r\n" * len(batch))


def missing(client, names):
    """Reads each key, and returns those that miss."""
    misses = []
    for first in range(0, len(names), 4000):
        batch = names[first:first + 4000]
        replies = client.ask(b"mg " + b"\r\nmg ".join(batch) + b"\r\nmn\r\n", until="MN\r\n")
        misses += [name for name, reply in zip(batch, replies.split()) if reply != b"HD"]
    return misses


@pytest.mark.parametrize("megabytes, runs", [
    (100, [(180, 552_960), (144, 20_000), (100, 30_000)]),
    (8, [(100_000, 50), (20, 1_000_000), (3000, 4000), (10, 0), (40, 300_000)]),
    (2, [(5, 1_000_000), *((3, size) for size in range(0, 6000, 37)), (5, 1_000_000)]),
])
def test_any_size_is_stored_whatever_came_before(crowd, megabytes, runs):
    client = crowd("-m", megabytes)
    for count, size in runs:
        names = keys(b"%d:" % size, count)
        store(client, names, size)
        assert client.get(names[-1]) == b"v" * size


@pytest.mark.parametrize("before, after", [(200, 2000), (3000, 150), (100_000, 700), (500, 40_000)])
def test_memory_follows_a_shift_in_sizes_within_five_passes(crowd, before, after):
    client = crowd("-m", 16)
    old = keys(b"old", filling(18, before))
    store(client, old, before)
    for _ in range(2):
        missing(client, old)
    time.sleep(0.05)  # ages are told apart in steps of 8 ms

    new = keys(b"new", filling(8, after))
    for _ in range(4):
        store(client, missing(client, new), after)
    assert len(missing(client, new)) <= 0.05 * len(new)


@pytest.mark.parametrize("before, after", [(200, 3000), (2500, 100), (30_000, 900), (400, 200_000)])
def test_holes_are_compacted_and_nothing_is_evicted(crowd, before, after):
    client = crowd("-m", 16)
    old = keys(b"old", filling(17, before))
    store(client, old, before)
    random.Random(before).shuffle(old)
    kept, deleted = old[:len(old) // 5], old[len(old) // 5:]
    client.send(b"".join(b"delete %b noreply\r\n" % name for name in deleted))
    evictions, absent = client.stats()["evictions"], missing(client, kept)
    assert evictions > 0

    store(client, keys(b"new", filling(9, after)), after)
    assert client.stats()["evictions"] == evictions
    assert missing(client, kept) == absent


@pytest.mark.parametrize("sizes", [(100, 700, 3000), (300, 1500, 20_000)])
def test_a_steady_mix_moves_few_pages(start, sizes):
    client = start("-m", 16).connect()
    rounds = 16 * MIB // (20 * sum(sizes))
    moved = []
    for turnover in range(5):
        for number in range(rounds):
            for size in sizes:
                store(client, keys(b"%d:%d:%d:" % (turnover, number, size), 20), size)
        moved.append(client.stats()["slabs_moved"])
    assert moved[-1] - moved[-3] < 0.2 * 2 * 256  # of the pages that were written meanwhile


@pytest.mark.parametrize("size, share", [(100, 2), (1000, 50), (20_000, 5)])
def test_expired_items_are_freed_among_live_ones(crowd, size, share):
    client = crowd("-m", 32)
    names = keys(b"", filling(8, size) // 100 * 100)
    for first in range(0, len(names), 100):
        store(client, names[first:first + 100 // share], size, ttl=1)
        store(client, names[first + 100 // share:first + 100], size, ttl=3600)
    poll(lambda: client.stats()["curr_items"] == len(names) - len(names) // share)
    assert client.stats()["get_expired"] == 0


@pytest.mark.parametrize("size, flush", [(100, "flush_all"), (20_000, "flush_all 1")])
def test_flushed_items_are_freed(start, size, flush):
    client = start("-m", 16).connect()
    store(client, keys(b"", filling(17, size)), size)
    client.expect(f"{flush}\r\n", "OK\r\n")
    poll(lambda: client.stats()["bytes"] == 0)
    poll(lambda: client.stats("slabs")["active_slabs"] == 0)


def test_one_connection_fills_all_of_memory_and_the_next_takes_it_over(start):
    server = start("-m", 64, "-t", 2)
    first, second = server.connect(), server.connect()
    assert first.stats("hearth")["arenas"] == 2
    store(first, keys(b"old", filling(56, 2000)), 2000)
    assert first.stats()["evictions"] == 0
    time.sleep(0.05)

    new = keys(b"new", filling(48, 2000))
    store(second, new, 2000)
    assert len(missing(first, new)) <= 0.02 * len(new)


def test_a_one_second_lock_lasts_its_second(client):
    """Each reply is judged by the times around it, so a slow machine cannot fail this."""
    locks = {}
    for name in keys(b"lock", 10):
        before = time.monotonic()
        client.expect(b"add %b 0 1 1\r\nx\r\n" % name, "STORED\r\n")
        locks[name] = before, time.monotonic()
        time.sleep(0.013)

    def all_are_gone():
        asked = time.monotonic()
        gone = missing(client, list(locks))
        answered = time.monotonic()
        for name, (before, after) in locks.items():
            assert answered - before >= 0.85 if name in gone else asked - after <= 1
        return len(gone) == len(locks)
    poll(all_are_gone)


@pytest.mark.parametrize("size", [100, 3000, 200_000])
def test_a_flood_of_short_lived_items_leaves_room_for_others(crowd, size):
    client = crowd("-m", 8, "-o", "temporary_ttl=300")
    store(client, keys(b"brief", filling(16, size)), size, ttl=300)
    for other in (10, 2000, 50_000, 1_000_000):
        names = keys(b"%d:" % other, 10)
        store(client, names, other)
        assert client.get(names[-1]) == b"v" * other
    assert client.get("brief0") == b"v" * size


@pytest.mark.unsanitized
@pytest.mark.parametrize("megabytes, lower, size", [
    (64, 8, 50), (256, 16, 2000), (256, 32, 500_000), (88064, 16, 2000),
])
def test_a_lower_limit_gives_memory_back(crowd, megabytes, lower, size):
    client = crowd("-m", megabytes)
    server = client.server
    names = keys(b"", filling(min(megabytes, 200), size))
    store(client, names, size)
    assert server.rss() > 2 * bound(lower)

    client.expect(f"cache_memlimit {lower}\r\n", "OK\r\n")
    poll(lambda: server.rss() <= bound(lower))
    store(client, names[:filling(2 * lower, size)], size)
    assert server.rss() <= bound(lower)
    assert client.stats()["bytes"] > 0.55 * lower * MIB


@pytest.mark.unsanitized
@pytest.mark.parametrize("megabytes, sizes", [(128, [1]), (16, [0, 5000, 20, 1_000_000, 0])])
def test_tiny_items_and_their_index_stay_within_the_bound(start, megabytes, sizes):
    server = start("-m", megabytes)
    client = server.connect()
    for number, size in enumerate(sizes):
        store(client, keys(b"%d:" % number, filling(1.1 * megabytes, max(size, 20))), size)
    assert client.stats()["evictions"] > 0
    assert megabytes * MIB < server.rss(peak=True) <= bound(megabytes)


@pytest.mark.unsanitized
@pytest.mark.parametrize("megabytes", [64, 4096, 88064])
def test_an_empty_server_touches_little_of_its_limit(start, megabytes):
    server = start("-m", megabytes)
    server.connect().set("a", "1")
    assert server.rss() < 16 * MIB + megabytes * MIB / 1000


@pytest.mark.unsanitized
def test_a_limit_is_raised_only_as_far_as_the_system_allows(start):
    server = start("-m", 64)
    resource.prlimit(server.pid, resource.RLIMIT_DATA, (300 << 20, 300 << 20))
    client = server.connect()
    client.expect("cache_memlimit 1024\r\n", "MEMLIMIT_ADJUST_FAILED ")
    client.read_line()
    assert client.stats()["limit_maxbytes"] == 64 << 20

    client.expect("cache_memlimit 128\r\n", "OK\r\n")
    for i in range(110):
        client.set(f"key{i}", bytes(1000000))
    assert client.stats()["evictions"] == 0


@pytest.mark.unsanitized
def test_items_are_locked_under_a_finite_memlock_limit(start):
    limit = min(8 << 20, resource.getrlimit(resource.RLIMIT_MEMLOCK)[1] % (1 << 63))
    if limit < 8 << 20:
        pytest.skip("this user may not lock 8 MiB")

    def restrict():
        resource.setrlimit(resource.RLIMIT_MEMLOCK, (limit, limit))
        # Root could raise the limit again: drop CAP_SYS_RESOURCE from the bounding set.
        ctypes.CDLL(None).prctl(24, 24, 0, 0, 0)

    server = start("-k", "-m", 4, "-u", "nobody", preexec_fn=restrict)
    client = server.connect()
    client.set("first", "x")
    locked = Path(f"/proc/{server.pid}/status").read_text().split("VmLck:")[1].split()[0]
    assert 3 << 10 < int(locked) <= 4 << 10 and "-k has no effect" not in server.log()
    client.expect("cache_memlimit 64\r\n", "MEMLIMIT_ADJUST_FAILED ")

    greedy = start("-k", "-m", 64, "-u", "nobody", preexec_fn=restrict)
    poll(lambda: "-k has no effect: cannot lock 64 MiB" in greedy.log())
