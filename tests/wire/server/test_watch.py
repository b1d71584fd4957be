"""The watch command. Its rings are in tests/unit/server/observe/test_watch.c."""

import re

import pytest
from harness import poll
from packets import GET, NOOP, QUIT, request


def watch(server, topics):
    watcher = server.connect()
    watcher.expect(f"watch {topics}\r\n", "OK\r\n")
    return watcher


def expect_line(watcher, fields):
    line = watcher.read_line().decode()
    assert re.fullmatch(rf"ts=\d+\.\d{{6}} gid=\d+ {fields}\n", line), line


def test_fetchers_is_the_default(server, client):
    client.set("a,b", "xyz")
    watcher = watch(server, "")
    client.get("a,b")
    client.get("c")
    expect_line(watcher, r"type=item_get key=a%2Cb status=found clsid=1 cfd=[1-9]\d* size=3")
    expect_line(watcher, r"type=item_get key=c status=not_found clsid=0 cfd=\d+ size=0")


def test_mutations_and_deletions_come_in_order(server, client):
    watcher = watch(server, "mutations deletions")
    client.ask("set a 0 100 1\r\nx\r\nadd a 0 0 1\r\nx\r\ncas a 0 0 1 999999\r\nx\r\ndelete b\r\n"
               "delete a\r\nms a 2\r\nxy\r\nmd a\r\nmn\r\n", until="MN\r\n")
    expect_line(watcher, r"type=item_store key=a status=stored cmd=set ttl=100 clsid=1 .* size=1")
    expect_line(watcher, r"type=item_store key=a status=not_stored cmd=add .*")
    expect_line(watcher, r"type=item_store key=a status=exists cmd=cas .*")
    expect_line(watcher, r"type=deleted key=a cmd=delete clsid=1 size=1 cfd=\d+")
    expect_line(watcher, r"type=item_store key=a status=stored cmd=set ttl=0 .*")
    expect_line(watcher, r"type=deleted key=a cmd=delete clsid=1 size=2 cfd=\d+")


def test_a_refused_value_is_a_mutation(server, client):
    watcher = watch(server, "mutations")
    client.ask("set a 0 0 2000000\r\n")
    expect_line(watcher, r"type=item_store key=a status=too_large cmd=set .*")


def test_evictions(start):
    server = start("-m", 2)
    watcher, client = watch(server, "evictions"), server.connect()
    for i in range(40):
        client.set(f"k{i}", bytes(100000))
    expect_line(watcher, r"type=eviction key=k\d+ fetch=no ttl=-1 la=\d+ clsid=63 size=100000")


def test_lines_have_no_keys_if_dumps_are_off(start):
    server = start("-X", "-m", 2)
    watcher, client = watch(server, "fetchers mutations deletions evictions"), server.connect()
    for i in range(40):
        client.set(f"secret{i}", bytes(100000))
    assert client.get("secret39")
    client.expect("delete secret39\r\n", "DELETED\r\n")
    lines = watcher.read_until("cmd=delete")
    assert set(re.findall(rb"type=(\w+) key=(\S*) ", lines)) == {
        (kind, b"") for kind in (b"item_get", b"item_store", b"deleted", b"eviction")}


def test_connection_events(server, client):
    poll(lambda: client.stats()["curr_connections"] == 1)
    watcher = watch(server, "connevents")
    with server.connect() as visitor:
        peer = r"rip=127\.0\.0\.1 rport=%d transport=tcp" % visitor.socket.getsockname()[1]
        expect_line(watcher, rf"type=conn_new {peer} cfd=\d+")
    expect_line(watcher, rf"type=conn_close {peer} reason=normal cfd=\d+")


@pytest.mark.parametrize("last_words, reason", [
    (b"quit\r\n", "normal"),
    (request(QUIT), "normal"),
    (b"GET / HTTP/1.1\r\n", "error"),
    (b"x" * 3000, "error"),
    (request(GET), "error"),
    (request(NOOP) + bytes(24), "error"),
], ids=["quit", "binary quit", "HTTP", "long line", "no key", "bad magic"])
def test_a_close_gives_its_reason(server, last_words, reason):
    watcher, visitor = watch(server, "connevents"), server.connect()
    port = visitor.socket.getsockname()[1]
    visitor.send(last_words)
    watcher.read_until(f"conn_close rip=127.0.0.1 rport={port} transport=tcp ")
    assert watcher.read_line().startswith(f"reason={reason} ".encode())


def test_a_slow_watcher_loses_lines_and_delays_nobody(start):
    server = start("-t", 1)
    watcher, client = watch(server, "fetchers"), server.connect()
    gets = 0
    while gets < 40000:
        client.expect(f"get {'%' * 250}\r\n" * 100, "END\r\n" * 100)
        gets += 100
    client.get("last")
    lines = watcher.read_until("key=last ")
    skipped = sum(map(int, re.findall(rb"^skipped=(\d+)$", lines, re.MULTILINE)))
    assert skipped > 0 and skipped + lines.count(b"type=item_get") == gets + 1
    assert client.stats()["log_watcher_skipped"] == skipped


@pytest.mark.unsanitized
def test_memory_does_not_grow_with_the_number_of_watchers(start):
    server = start("-m", 8)
    watchers = [watch(server, "fetchers mutations") for _ in range(100)]
    client = server.connect()
    for _ in range(40):
        client.expect(f"get {'%' * 250}\r\n" * 200, "END\r\n" * 200)
    assert server.rss(peak=True) < (8 * 1.05 + 16) * 2**20

    for watcher in watchers:
        watcher.close()
    poll(lambda: client.stats()["log_watchers"] == 0)
    written = client.stats()["log_worker_written"]
    client.get("unwatched")
    assert client.stats()["log_worker_written"] == written
