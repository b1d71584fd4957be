"""The stats commands: memcached's names, and figures that follow what clients do."""

import re
import time

import pytest
from harness import poll
from packets import STAT, request, response

NEW_IN_1_6_45 = {"slab_reassign_busy_nomem", "slab_reassign_last_busy_status"}
GONE_IN_1_6_45 = {"slab_reassign_evictions_nomem"}

TRAFFIC = ("set a 0 0 1\r\n1\r\nadd a 0 0 1\r\n2\r\nget a b c\r\nincr a 1\r\nincr b 1\r\n"
           "decr a 1\r\ndecr b 1\r\ndecr c 1\r\ncas a 0 0 1 999999\r\n3\r\ncas b 0 0 1 1\r\n3\r\n"
           "touch a 100\r\ntouch b 100\r\nset d 0 0 1\r\n4\r\ndelete d\r\ndelete d\r\n"
           "set e 0 -1 1\r\n5\r\ndelete e\r\nmn\r\n")


def names(stats):
    return {re.sub(r"\d+:", "N:", name) for name in stats}


@pytest.mark.parametrize("line", ["", "-o no_modern", "-o temporary_ttl=5,idle_timeout=99"])
def test_the_names_are_memcacheds(start, start_memcached, line):
    ours, theirs = start(*line.split()).connect(), start_memcached(*line.split()).connect()
    for client in ours, theirs:
        client.set("a", "1")
    assert names(ours.stats()) - NEW_IN_1_6_45 == names(theirs.stats()) - GONE_IN_1_6_45
    for group in "items", "slabs", "conns":
        assert names(ours.stats(group)) == names(theirs.stats(group))


def test_commands_are_counted_as_memcached_counts_them(client, start_memcached):
    def counts(client):
        # memcached counts a connection for a moment after closing it.
        poll(lambda: client.stats()["curr_connections"] == 1)
        client.expect("stats reset\r\n", "RESET\r\n")
        client.ask(TRAFFIC, until="MN\r\n")
        pattern = re.compile(r"cmd_|_hits|_misses|_badval|curr_connections|bytes_read")
        return {name: value for name, value in client.stats().items() if pattern.search(name)}

    assert counts(client) == counts(start_memcached().connect())


@pytest.mark.parametrize("line, refused, counter", [
    ("", "set a 0 0 1\r\nxyz", "cmd_set"),
    ("", "ms a 500000\r\n" + "x" * 500002, "cmd_set"),
    ("", "flush_all soon\r\n", "cmd_flush"),
    ("-F", "flush_all\r\n", "cmd_flush"),
], ids=["bad chunk", "bad large chunk", "bad delay", "flush disabled"])
def test_a_refused_command_is_counted_and_changes_nothing(start, line, refused, counter):
    client = start(*line.split()).connect()
    client.set("a", "1")
    before = client.stats()[counter]
    assert client.ask(refused).startswith(b"CLIENT_ERROR")
    assert client.stats()[counter] == before + 1
    assert client.get("a") == b"1"


def test_values_have_the_forms_that_exporters_parse(server, client):
    stats = client.stats()
    assert (stats["pid"], stats.pop("version")) == (server.pid, "1.6.45")
    assert abs(stats["time"] - time.time()) < 60
    assert re.fullmatch(r"\d+\.\d{6}", stats.pop("rusage_user"))
    assert re.fullmatch(r"\d+\.\d{6}", stats.pop("rusage_system"))
    assert stats.pop("slab_reassign_last_busy_status") == "none"
    assert all(isinstance(value, int) for value in stats.values())
    assert all(re.fullmatch(r"\S+", str(value)) for value in client.stats("settings").values())


def test_every_class_is_listed_once_in_ascending_order(client):
    sizes = [*range(1, 4200, 8), 100000]
    for size in sizes:
        client.set(f"key{size}", bytes(size))
    for group in "items", "slabs":
        reply = client.ask(f"stats {group}\r\n", until="END\r\n")
        ids = [int(id) for id in re.findall(rb"(\d+):(?:number|chunk_size) ", reply)]
        assert ids == sorted(set(ids)) and len(ids) > 55 and ids[-1] == 63

    items, slabs = client.stats("items"), client.stats("slabs")
    assert sum(items.get(f"items:{id}:number", 0) for id in ids) == len(sizes)
    assert sum(items.get(f"items:{id}:mem_requested", 0) for id in ids) == client.stats()["bytes"]
    assert sum(slabs[f"{id}:cmd_set"] for id in ids) == len(sizes)
    assert slabs["active_slabs"] == len(ids)


def test_reset_clears_counters_and_keeps_gauges(client):
    client.ask("stats detail on\r\nget a:1\r\nme a\r\n" + TRAFFIC, until="MN\r\n")
    client.expect("stats reset\r\nstats detail dump\r\n", "RESET\r\nEND\r\n")
    stats = client.stats()
    for name in "cmd_get", "cmd_set", "cmd_meta", "total_items", "total_connections":
        assert stats[name] == 0
    assert stats["curr_items"] >= 1 and stats["curr_connections"] >= 1
    client.ask("me a\r\n")
    assert client.stats()["cmd_meta"] == 1


def test_conns_lists_more_clients_than_fit_in_one_reply(server):
    clients = [server.connect() for _ in range(700)]
    addresses = {"tcp:%s:%d" % client.socket.getsockname() for client in clients}
    poll(lambda: addresses <= set(clients[0].stats("conns").values()))


def test_sizes_follow_the_items(start, client):
    client.expect("stats sizes\r\nstats sizes_enable\r\n",
                  "STAT sizes_status disabled\r\nEND\r\nERROR\r\n")
    client = start("-o", "track_sizes").connect()
    for key, size in ("a", 1000), ("b", 1000), ("c", 50000):
        client.set(key, bytes(size))
    (small, two), (large, one) = client.stats("sizes").items()
    assert 1000 < int(small) < 1100 and 50000 < int(large) and (two, one) == (2, 1)
    client.expect("delete c\r\n", "DELETED\r\n")
    assert client.stats("sizes") == {small: 2}


def test_detail_counts_by_prefix_while_it_is_on(start):
    client = start("-D", "/").connect()
    client.set("u/1", "x")
    client.set("plain", "x")
    client.ask("get u/1 u/2\r\ndelete u/2\r\nstats detail off\r\nget u/1\r\nmn\r\n", until="MN\r\n")
    client.expect("stats detail dump\r\n", "PREFIX u get 2 hit 1 set 1 del 1\r\nEND\r\n")
    client.expect("stats detail\r\n", "CLIENT_ERROR usage: stats detail on|off|dump\r\n")


def test_a_binary_client_gets_the_prefixes_as_one_stat(start):
    server = start("-D", ":")
    server.connect().expect("get a:1 b:1\r\n", "END\r\n")
    client = server.connect()
    client.send(request(STAT, b"detail dump"))
    rows = b"PREFIX a get 1 hit 0 set 0 del 0\r\nPREFIX b get 1 hit 0 set 0 del 0\r\nEND\r\n"
    assert response(client) == (STAT, 0, b"detailed", rows)
    assert response(client) == (STAT, 0, b"", b"")


def test_a_prefix_cannot_forge_rows(start):
    client = start("-D", ":").connect()
    client.expect("mg YQ0KRU5EOg== b\r\n", "EN\r\n")
    client.expect("stats detail dump\r\n", "PREFIX a%0D%0AEND get 1 hit 0 set 0 del 0\r\nEND\r\n")


def test_detail_keeps_a_bounded_number_of_prefixes(start):
    client = start("-D", ":").connect()
    client.expect("get " + " ".join(f"{i:0100}:" for i in range(5000)) + "\r\n", "END\r\n")
    rows = client.ask("stats detail dump\r\n", until="END\r\n").splitlines()[:-1]
    assert rows == [b"PREFIX %0100d get 1 hit 0 set 0 del 0" % i for i in range(4096)]
    assert client.stats("hearth")["detail_overflows"] == 5000 - 4096
