"""Django's two memcached cache backends."""

import pytest
from django.core.cache.backends.memcached import PyLibMCCache, PyMemcacheCache

YEAR = 365 * 24 * 3600


@pytest.fixture(params=[PyMemcacheCache, PyLibMCCache])
def cache(request, server, cleanup):
    backend = request.param("%s:%d" % server.address, {})
    cleanup.callback(backend.close)
    return backend


def seconds_left(client, key):
    return int(client.ask(f"mg :1:{key} t\r\n").removeprefix(b"HD t"))


def test_the_cache_interface(cache):
    assert cache.get_or_set("page", {"title": "Home"}) == {"title": "Home"}
    assert not cache.add("page", "other")
    assert cache.set_many({"a": 1, "b": "two"}) == []
    assert cache.get_many(["a", "b", "absent"]) == {"a": 1, "b": "two"}
    assert (cache.incr("a", 10), cache.decr("a", 2)) == (11, 9)
    with pytest.raises(ValueError):
        cache.incr("absent")
    assert cache.delete("a") and "a" not in cache
    cache.clear()
    assert cache.get("page") is None


def test_a_timeout_of_zero_is_sent_as_minus_one_and_expires_at_once(cache):
    cache.set("a", "old")
    cache.set("a", "new", timeout=0)
    assert cache.get("a") is None


def test_a_long_timeout_is_sent_as_a_date(cache, client):
    cache.set("a", 1, timeout=YEAR)
    assert seconds_left(client, "a") == pytest.approx(YEAR, abs=60)
    assert cache.touch("a", timeout=None)
    assert seconds_left(client, "a") == -1
