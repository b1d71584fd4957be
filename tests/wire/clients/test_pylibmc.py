"""pylibmc, over libmemcached: text, binary and SASL."""

import pylibmc
import pytest

BEHAVIORS = {"cas": True, "tcp_nodelay": True}


def connect(server, **options):
    return pylibmc.Client(["%s:%d" % server.address], behaviors=BEHAVIORS, **options)


@pytest.fixture(params=["text", "binary", "sasl"])
def cache(request):
    if request.param == "sasl":
        return connect(request.getfixturevalue("sasl_server"), binary=True, username="ada",
                       password="secret")
    return connect(request.getfixturevalue("server"), binary=request.param == "binary")


def test_storage_commands(cache):
    assert cache.add("a", "middle") and not cache.add("a", "again")
    assert cache.append("a", ">") and cache.prepend("a", "<")
    assert cache.get("a") == "<middle>"
    assert cache.replace("a", [1, 2])
    assert cache.get("a") == [1, 2]
    assert cache.touch("a", 100) and not cache.touch("absent", 100)
    assert cache.delete("a") and not cache.delete("a")


def test_many_keys_at_once(cache):
    values = {f"key{i}": b"v" * i * 37 for i in range(500)}
    assert cache.set_multi(values) == []
    assert cache.get_multi(["absent", *values]) == values
    assert cache.delete_multi(list(values))
    assert cache.get_multi(list(values)) == {}


def test_cas_admits_one_writer(cache):
    cache.set("a", 1)
    _, token = cache.gets("a")
    assert cache.cas("a", 2, token) and not cache.cas("a", 3, token)
    assert cache.get("a") == 2


def test_counters(cache):
    cache.set("count", 10)
    assert cache.incr("count", 5) == 15
    assert cache.decr("count", 100) == 0
    with pytest.raises(pylibmc.NotFound):
        cache.incr("absent")


def test_a_value_that_is_too_large_is_named_as_such(cache):
    with pytest.raises(pylibmc.TooBig):
        cache.set("a", b"x" * 2_000_000)


def test_stats_and_flush(cache):
    cache.set("a", 1)
    [(_, stats)] = cache.get_stats()
    assert (stats["version"], stats["curr_items"]) == (b"1.6.45", b"1")
    assert cache.flush_all() and cache.get("a") is None


@pytest.mark.parametrize("login", [{}, {"username": "ada", "password": "wrong"},
                                   {"username": "eve", "password": "secret"}])
def test_sasl_refuses_others(sasl_server, login):
    with pytest.raises(pylibmc.Error):
        connect(sasl_server, binary=True, **login).set("a", 1)
    assert connect(sasl_server, binary=True, username="ada", password="secret").get("a") is None
