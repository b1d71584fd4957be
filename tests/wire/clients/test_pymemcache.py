"""pymemcache: text, with noreply on by default."""

import pytest
from pymemcache import serde
from pymemcache.client.base import Client
from pymemcache.exceptions import MemcacheClientError, MemcacheServerError

from harness import TIMEOUT


@pytest.fixture
def cache(server, cleanup):
    client = Client(server.address, timeout=TIMEOUT, allow_unicode_keys=True,
                    serde=serde.pickle_serde)
    cleanup.callback(client.close)
    return client


def test_unanswered_writes_leave_replies_in_step(cache):
    cache.set("a", b"middle")
    cache.add("a", b"refused")
    cache.replace("absent", b"refused")
    cache.append("a", b">")
    cache.prepend("a", b"<")
    cache.touch("absent", 10)
    cache.delete("absent")
    cache.incr("a", 1, noreply=True)
    cache.set("too-large", b"x" * 2_000_000)
    assert cache.get_many(["a", "absent", "too-large"]) == {"a": b"<middle>"}


def test_values_keep_their_types(cache):
    values = {"ключ": "текст", "number": 7, "object": {"a": [1, 2]}, "large": bytes(1_000_000)}
    assert cache.set_many(values, noreply=False) == []
    assert cache.get_many(list(values)) == values


def test_cas_admits_one_writer(cache):
    cache.set("a", 1)
    _, token = cache.gets("a")
    assert cache.cas("a", 2, token) is True
    assert cache.cas("a", 3, token) is False
    assert cache.cas("absent", 3, token) is None
    assert cache.get("a") == 2


def test_counters(cache):
    cache.set("count", 10)
    assert cache.incr("count", 5) == 15
    assert cache.decr("count", 100) == 0
    assert cache.get("count") == 0
    assert cache.incr("absent", 1) is None
    cache.set("word", "ten")
    with pytest.raises(MemcacheClientError, match="non-numeric"):
        cache.incr("word", 1)


def test_a_value_that_is_too_large_removes_the_old_one(cache):
    cache.set("a", b"old")
    with pytest.raises(MemcacheServerError, match="object too large for cache"):
        cache.set("a", b"x" * 2_000_000, noreply=False)
    assert cache.get("a") is None


def test_a_get_of_200_000_keys_is_written_before_anything_is_read(cache):
    values = {f"key:{i:016}": b"%050d" % i for i in range(200_000)}
    cache.set_many(values)
    assert cache.get_many(list(values)) == values


def test_version_stats_and_flush(cache):
    cache.set("a", 1)
    assert cache.version() == b"1.6.45"
    stats = cache.stats()
    assert stats[b"curr_items"] == 1 and isinstance(stats[b"rusage_user"], float)
    assert cache.stats("settings")[b"maxbytes"] == 64 << 20
    cache.flush_all()
    assert cache.get("a") is None
