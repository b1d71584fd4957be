"""An item on flash behaves as one in memory: the oracle is Hearth with no flash."""

import os
import random
import re
import struct

import pytest

import packets
import web
from harness import poll, run_hearth
from tier import NOISE, await_items, drain, fill, keys, present

KEYS = keys(120)
COUNTED = re.compile("(cmd|get|delete|incr|decr|cas|touch)_(?!.*extstore|expired)")

TEXT = ["get K K K", "gets K", "gat 0 K K", "gats 5000 K", "touch K 0", "incr K 7", "decr K 3",
        "delete K", "set K 9 0 V", "add K 0 0 V", "replace K 1 0 V", "append K 0 0 V",
        "prepend K 0 0 V", "cas K 0 0 V C", "mg K v c f s h k", "mg K s h c", "mg K v u h",
        "mg K v N0 T0 c", "mg K v q b", "md K I", "md K I E99999999999999", "md K x", "ma K v c",
        "ma K MD N0 v", "ms K V MA c", "ms K V MP CC", "ms K V I C1", "mg K v CC"]
BINARY = [(0x00, b""), (0x0d, b""), (0x1d, bytes(4)), (0x1c, bytes(4)), (0x0e, None),
          (0x05, struct.pack(">QQI", 2, 0, 0)), (0x04, b"")]


def any_value(rng):
    size = rng.choice([600, 1000, 4000, 4060, 4096, 4097, 9000, 40000])
    start = rng.randrange(10000)
    return b"%-*d" % (size, start) if rng.random() < 0.4 else NOISE[start:start + size]


def text_request(rng, cas):
    words, body, key = [], b"", b""
    for word in rng.choice(TEXT).encode().split():
        if word == b"K":
            word = key = rng.choice(KEYS)
        elif word == b"V":
            body = any_value(rng) + b"\r\n"
            word = b"%d" % (len(body) - 2)
        elif word in (b"C", b"CC"):
            word = word[1:] + cas.get(key, b"1")
        words.append(word)
    return b" ".join(words) + b"\r\n" + body


def binary_request(rng):
    opcode, extras = rng.choice(BINARY)
    return packets.request(opcode, rng.choice(KEYS), extras or b"", b"+" * (extras is None))


def is_drained(client):
    dump = client.ask("lru_crawler metadump all\r\n", "END\r\n")
    return all(int(size) < 600 for size in re.findall(rb"size=(\d+) flags=\d+ \n", dump))


@pytest.mark.parametrize("options", [[], ["-C"], ["-o", "ext_recache_rate=2,lru_mode=flat"]])
@pytest.mark.parametrize("seed", range(int(os.environ.get("HEARTH_SEEDS", 1))))
def test_replies_and_counters_match_a_server_without_flash(start, start_flash, options, seed):
    """With one worker each, both choose the same CAS numbers."""
    servers = start_flash("-t", 1, "-o", "ext_item_age=0", *options), start("-t", 1, *options)
    texts, binaries = ([server.connect() for server in servers] for _ in range(2))
    rng, cas = random.Random(seed), {}
    end = packets.request(packets.NOOP)

    def compare(clients, request, until):
        ours, theirs = (client.ask(request, until) for client in clients)
        if ours != theirs:
            at = len(os.path.commonprefix([ours, theirs]))
            pytest.fail(f"{ours[max(at - 80, 0):at + 80]} for {theirs[max(at - 80, 0):at + 80]}")
        return ours

    for _ in range(8):
        for key in rng.sample(KEYS, 60):
            value = any_value(rng)
            compare(texts, b"set %b %d 0 %d\r\n%b\r\n" % (key, rng.randrange(2), len(value), value),
                    "\n")
        reply = compare(texts, b"".join(b"mg %b k c u\r\n" % key for key in KEYS) + b"mn\r\n",
                        "MN\r\n")
        cas = dict(re.findall(rb"HD k(\S+) c(\d+)", reply))
        poll(lambda: is_drained(texts[0]))
        for _ in range(12):
            compare(texts, b"".join(text_request(rng, cas) for _ in range(10)) + b"mn\r\n",
                    "MN\r\n")
            compare(binaries, b"".join(binary_request(rng) for _ in range(3)) + end,
                    b"\x81" + end[1:])
    ours, theirs = (client.stats() for client in texts)
    assert ours["get_extstore"] > 200
    assert {name: ours[name] for name in theirs if COUNTED.match(name)} == \
        {name: theirs[name] for name in theirs if COUNTED.match(name)}
    await_items(texts[0], theirs["curr_items"])


def test_a_command_that_needs_no_value_reads_none(start_flash):
    client = start_flash().connect()
    client.expect("set a 7 500 5000\r\n" + "x" * 5000 + "\r\n", "STORED\r\n")
    before = client.ask("mg a c f s h u\r\n")
    drain(client)
    client.expect("mg a c f s h u\r\n", before)
    assert client.ask("mg a t\r\n") in (b"HD t%d\r\n" % ttl for ttl in range(480, 501))
    client.expect("touch a 0\r\nadd a 0 0 1\r\nx\r\ncas a 0 0 1 99\r\nx\r\nms a 1 MA C99\r\nx\r\n",
                  "TOUCHED\r\nNOT_STORED\r\nEXISTS\r\nEX\r\n")
    assert b"non-numeric" in client.ask("incr a 1\r\n")
    client.expect("md a I E99999999999999\r\nmg a s c\r\n",
                  "HD\r\nHD s5000 c99999999999999 X W\r\n")
    assert re.search(rb" size=50\d\d flags=7 ext_page=\d+ ext_offset=\d+ \n",
                     client.ask("lru_crawler metadump all\r\n", "END\r\n"))
    assert client.stats()["extstore_objects_used"] == 1
    assert b"1" in client.ask("delete_prefix a\r\n")
    stats = client.stats()
    assert stats["extstore_objects_read"] == stats["extstore_objects_used"] == 0


def test_a_read_that_is_no_use_leaves_a_stub_as_it_is(start_flash):
    """At this rate the first use marks a stub, and the second brings its value back."""
    client = start_flash("-o", "ext_recache_rate=1").connect()
    value = NOISE[:1000]
    client.set("a", value)
    drain(client)
    for recalled in 0, 1:
        client.expect("mg a v u\r\n", b"VA 1000\r\n%b\r\n" % value)
        assert client.stats()["recache_from_extstore"] == 0
        assert client.get("a") == value
        assert client.stats()["recache_from_extstore"] == recalled


def test_flushed_and_expired_items_give_up_their_places(start_flash):
    client = start_flash().connect()
    fill(client, keys(200), 1000)
    drain(client)
    client.expect(b"touch %b -1\r\n" % keys(1)[0], "TOUCHED\r\n")
    poll(lambda: client.stats()["extstore_objects_used"] == 199)
    client.expect("flush_all\r\n", "OK\r\n")
    assert present(client, keys(100), 1000) == []
    poll(lambda: client.stats()["extstore_bytes_used"] == 0)


def test_what_is_small_or_too_large_stays_in_memory(start_flash):
    client = start_flash("-I", "4m", "-o", "ext_item_size=2000,ext_item_age=0", page=2).connect()
    for size in 1000, 3_000_000, 3000:
        fill(client, keys(1, b"s%d" % size), size)
    poll(lambda: client.stats()["extstore_objects_used"] == 1)
    client.expect("extstore item_size 512\r\n", "OK\r\n")
    poll(lambda: client.stats()["extstore_objects_used"] == 2)
    await_items(client, 3)


def test_tuning_watching_and_listing(start_flash, start):
    server = start_flash(disk=8)
    client, watcher = server.connect(), server.connect()
    watcher.expect("watch evictions\r\n", "OK\r\n")
    client.set("a", "x" * 1000)
    drain(client)
    assert re.search(rb"type=extwrite key=a fetch=no ttl=-1 la=\d+ clsid=\d+ bucket=0\n",
                     watcher.read_line())
    pages = client.stats("extstore")
    assert len(pages) == 8 and 1000 < pages["0:bytes"] + pages["1:bytes"] < 1100

    plain = start().connect()
    assert plain.stats("extstore") == {} and "extstore_limit_maxbytes" not in plain.stats()
    plain.expect("extstore recache_rate 5\r\nextstore max_frag 0\r\nextstore drop_unread 1\r\n"
                 "extstore free_memchunks 1 5\r\n", "OK\r\n" * 4)
    plain.expect("extstore\r\nextstore path x\r\nextstore item_size x\r\n", "ERROR\r\n" * 3)
    settings = plain.stats("settings")
    assert [settings["ext_" + name] for name in ("recache_rate", "max_frag", "drop_unread")] == \
        [5, "0.00", "yes"]


def test_a_request_that_waits_for_the_disk_is_logged_and_watched_once(start_flash):
    server = start_flash("-vv")
    client, watcher = server.connect(), server.connect()
    requests = {"a": "get a", "b": "incr b 1", "c": "append c 0 0 1\r\n!", "d": "mg d v",
                "e": "append e 0 0 300000\r\n" + "!" * 300_000}
    for key in requests:
        client.set(key, "1".ljust(1000))
    drain(client)
    watcher.expect("watch fetchers\r\n", "OK\r\n")
    client.ask("\r\n".join([*requests.values(), "get last", "mn", ""]), "MN\r\n")
    assert re.findall(rb"key=(\w+)", watcher.read_until("key=last ")) == b"a b c d e last".split()
    poll(lambda: "get last" in server.log())
    for request in requests.values():
        assert server.log().count(request.split("\r")[0]) == 1, request[:20]


def test_the_stats_have_memcacheds_names(start_flash, start_memcached, tmp_path):
    theirs = start_memcached("-o", f"ext_path={tmp_path}/theirs:128m").stats()
    ours = start_flash().stats()
    names = [name for name in theirs if "extstore" in name]
    assert len(names) > 20 and [name for name in ours if name in names] == names


def test_the_metrics_have_the_exporters_names(start_flash, free_port):
    port = free_port()
    client = start_flash(f"--http=127.0.0.1:{port}").connect()
    fill(client, keys(5), 1000)
    drain(client)
    metrics = web.metrics(port)
    expected = {"objects_used": 5, "objects_written_total": 5, "pages_allocated_total": 1,
                "bytes_limit": 128 << 20, "io_queue_depth": 0, "compact_rescued_total": 0}
    assert {name: metrics["memcached_extstore_" + name] for name in expected} == expected


def test_lokis_arguments_start(start, flash_file):
    server = start("-m 8192", f"--extended=modern,track_sizes,ext_path={flash_file}:128M,"
                   "ext_wbuf_size=16", "-I 5m", "-c 16384", "-v")
    assert server.stats()["extstore_limit_maxbytes"] == 128 << 20


@pytest.mark.parametrize("words, complaint", [
    (["-o", "ext_path=FILE:1GB"], "FILE:SIZE"),
    (["-o", "ext_path=FILE:100"], "FILE:SIZE"),
    (["-o", "ext_path=FILE:1g:other"], "FILE:SIZE"),
    (["-o", "ext_path=FILE:63m"], "smaller than ext_page_size"),
    (["-o", "ext_path=FILE:99999999999p"], "at most"),
    (["-o", "ext_path=FILE:15t"], "its volume has room for"),
    (["-o", "ext_path=FILE:64m,ext_path=FILE:64m"], "in use"),
    (["-o", "ext_path=FILE/no/file:64m", "--check"], "cannot open"),
    (["-o", "ext_path=FILE:64m", "-U", "11211"], "cannot be used with -U"),
])
def test_what_cannot_work_is_refused(flash_file, free_port, words, complaint):
    words = [word.replace("FILE", str(flash_file)) for word in words]
    result = run_hearth("-u", "root", "-l", "127.0.0.1", "-p", free_port(), *words)
    assert result.returncode != 0 and complaint in result.stderr


def test_a_check_creates_no_file(flash_file, free_port):
    result = run_hearth("-u", "root", "-l", "127.0.0.1", "-p", free_port(), "--check",
                        "-o", f"ext_path={flash_file}:1g")
    assert result.returncode == 0 and not flash_file.exists()
