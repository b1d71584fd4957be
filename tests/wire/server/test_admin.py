"""Admin commands: tuning, listing keys, deleting by prefix, and the flags that refuse them."""

import base64
import re
import time

import pytest
from harness import poll
from packets import GET, STAT, request, response

SAME_AS_MEMCACHED = """\
stats foo|stats noreply|stats cachedump|stats cachedump 1|stats cachedump x 0|stats cachedump 0 0
stats cachedump 64 0|stats cachedump 1 -1|stats detail x|stats detail on x|stats reset x
lru x|lru mode|lru mode x|lru mode flat|lru mode segmented x|lru mode flat noreply
lru tune 1 2 3|lru tune 10 20 0.1 2|lru tune 50 40 1 1|lru tune 0 0 1 1|lru tune 10 10 0 1
lru tune x 1 1 1|lru tune 50 40 1 1 noreply|lru temp_ttl x|lru temp_ttl -1|lru temp_ttl 5 noreply
lru_crawler|lru_crawler enable|lru_crawler enable x|lru_crawler sleep x|lru_crawler sleep 1000001
lru_crawler sleep 0|lru_crawler sleep 5 noreply|lru_crawler tocrawl x|lru_crawler tocrawl 0
lru_crawler crawl 0|lru_crawler crawl 64|lru_crawler crawl 1,x|lru_crawler metadump 0
lru_crawler metadump all x|lru_crawler disable
slabs|slabs reassign 1|slabs reassign 1 1|slabs reassign 1 2|slabs reassign 100 2
slabs reassign x 2|slabs automove 0|slabs automove 2|slabs automove 3|slabs automove x
slabs automove 1 noreply|slabs automove ratio|slabs automove ratio 0.5|slabs automove ratio x
cache_memlimit x|cache_memlimit 7|cache_memlimit 8|cache_memlimit 1000000001
cache_memlimit 100 noreply|cache_memlimit 1 noreply|cache_memlimit 100 x y|refresh_certs|watch x"""


def fill(client, keys, value=b"x"):
    requests = (b"ms %b %d q\r\n%b\r\n" % (key, len(value), value) for key in keys)
    client.expect(b"".join(requests) + b"mn\r\n", "MN\r\n")


def numbered(prefix, count):
    return [b"%b%d" % (prefix, i) for i in range(count)]


@pytest.mark.parametrize("flags", ["", "-X -W -o no_slab_reassign"])
def test_replies_are_memcacheds(start, start_memcached, flags):
    ours, theirs = start(*flags.split()).connect(), start_memcached(*flags.split()).connect()
    for line in re.split(r"[|\n]", SAME_AS_MEMCACHED):
        ours.expect(f"{line}\r\nmn\r\n", theirs.ask(f"{line}\r\nmn\r\n", until="MN\r\n"))


@pytest.mark.parametrize("line", ["lru_crawler crawl 1", "lru_crawler metadump all"])
def test_a_disabled_crawler_refuses(client, line):
    """memcached says the same, but not reliably: soon after it starts, it may give an ERROR."""
    client.expect(f"lru_crawler disable\r\n{line}\r\n",
                  "OK\r\nCLIENT_ERROR lru crawler disabled\r\n")


@pytest.mark.parametrize("line, expected", [
    ("lru tune 10 25 0.5 3", {"hot_lru_pct": 10, "warm_lru_pct": 25, "hot_max_factor": "0.50",
                              "warm_max_factor": "3.00", "lru_mode": "segmented"}),
    ("lru mode flat", {"lru_mode": "flat", "lru_segmented": "no"}),
    ("lru temp_ttl 7", {"temp_lru": "yes", "temporary_ttl": 7, "lru_mode": "adaptive"}),
    ("lru_crawler disable", {"lru_crawler": "no"}),
    ("lru_crawler sleep 9", {"lru_crawler_sleep": 9}),
    ("lru_crawler tocrawl 4", {"lru_crawler_tocrawl": 4}),
    ("slabs automove 2", {"slab_automove": 2}),
    ("slabs automove window 25", {"slab_automove_window": 25}),
    ("slabs automove freeratio 0.125", {"slab_automove_freeratio": "0.125"}),
    ("cache_memlimit 100", {"maxbytes": 100 << 20}),
    ("verbosity 1", {"verbosity": 1}),
])
def test_a_change_shows_in_the_settings(client, line, expected):
    client.expect(line + "\r\n", "OK\r\n")
    settings = client.stats("settings")
    assert {name: settings[name] for name in expected} == expected


def test_tuning_keeps_a_mode_that_was_chosen(start, client):
    client.expect("lru mode adaptive\r\n", "OK\r\n")
    for chosen in client, start("-o", "lru_mode=adaptive").connect():
        chosen.expect("lru tune 10 25 0.5 3\r\n", "OK\r\n")
        assert chosen.stats("hearth")["lru_mode"] == "adaptive"


def test_without_a_maintainer_the_mode_stays_flat(start):
    client = start("-o", "no_lru_maintainer").connect()
    client.expect("lru mode segmented\r\nlru temp_ttl 5\r\nlru tune 1 1 1 1\r\n",
                  "ERROR\r\nERROR\r\nOK\r\n")
    assert client.stats("hearth")["lru_mode"] == "flat"


def test_a_requested_crawl_runs(client):
    client.set("a", "1", ttl=1000)
    before = client.stats()["crawler_items_checked"]
    client.expect("lru_crawler crawl all\r\n", "OK\r\n")
    poll(lambda: client.stats()["crawler_items_checked"] > before)


def test_reassign_moves_a_page(client):
    fill(client, numbered(b"k", 5000))
    client.expect("slabs reassign 1 7\r\n", "OK\r\n")
    poll(lambda: client.stats("slabs").get("7:total_pages") == 1)


def test_dump_rows(client):
    client.expect("set a,b 5 1000 2\r\nxy\r\n", "STORED\r\n")
    reply = client.ask("lru_crawler metadump all\r\n", until="END\r\n")
    row = re.fullmatch(rb"OK\r\nkey=a%2Cb exp=(\d+) la=(\d+) cas=\d+ fetch=no cls=1 size=\d+ "
                       rb"flags=5 \nEND\r\n", reply)
    assert abs(int(row[1]) - int(row[2]) - 1000) <= 2 and abs(int(row[2]) - time.time()) < 60
    assert re.fullmatch(rb"ITEM a,b \[2 b; \d{10} s\]\r\nEND\r\n",
                        client.ask("stats cachedump 1 0\r\n", until="END\r\n"))
    client.expect("lru_crawler mgdump 1,2\r\n", "OK\r\nmg a,b\r\nEN\r\n")
    client.expect("lru_crawler mgdump 2\r\n", "OK\r\nEN\r\n")


@pytest.mark.parametrize("line, reply", [
    ("lru_crawler metadump all", "OK\r\nEND\r\n"),
    ("lru_crawler mgdump all", "OK\r\nEN\r\n"),
    ("watch", "OK\r\n"),
])
def test_a_dump_or_watch_may_follow_a_pipelined_command(client, line, reply):
    client.expect(f"get a\r\n{line}\r\n", "END\r\n" + reply)


def test_a_key_with_a_line_end_cannot_forge_rows(client):
    key = base64.b64encode(b"a\r\nEND\r\n")
    client.expect(b"ms %b 1 b\r\nx\r\n" % key, "HD\r\n")
    client.expect("lru_crawler mgdump hash\r\n", b"OK\r\nmg %b b\r\nEN\r\n" % key)
    client.expect("stats cachedump 1 0\r\n", "END\r\n")
    client.expect("lru_crawler metadump 1\r\n", "OK\r\nkey=a%0D%0AEND%0D%0A exp=-1 ")


def test_cachedump_lists_every_queue_up_to_its_limit(client):
    keys = numbered(b"k", 9000)
    fill(client, keys)
    client.ask(b"get %b\r\nmn\r\n" % b" ".join(keys[::3] * 2), until="MN\r\n")
    for limit, count in (0, 9000), (7000, 7000), (1, 1):
        reply = client.ask(f"stats cachedump 1 {limit}\r\n", until="END\r\n")
        listed = re.findall(rb"ITEM (\S+) \[1 b; 0 s\]", reply)
        assert len(listed) == len(set(listed) & set(keys)) == count


def test_a_slow_dump_misses_no_key_while_the_cache_changes(start):
    server = start("-t", 1)
    reader, writer = server.connect(), server.connect()
    kept = numbered(b"kept" * 50, 40000)
    fill(writer, kept)
    reader.expect("lru_crawler metadump all\r\nversion\r\n", "OK\r\n")
    reply = b""
    for round in range(8):
        reply += reader.read(1000000)
        fill(writer, numbered(b"new%d:" % round, 15000))
        fill(writer, kept[round::8], value=bytes(100))
    reply += reader.read_until("END\r\nVERSION ")
    assert sorted(re.findall(rb"key=(kept\S+)", reply)) == sorted(kept)


def test_a_client_may_leave_in_the_middle_of_a_dump(server, client):
    fill(client, numbered(b"k" * 200, 50000))
    with server.connect() as leaver:
        leaver.expect("lru_crawler metadump all\r\n", "OK\r\n")
    poll(lambda: client.stats()["curr_connections"] == 1)


def test_delete_prefix_removes_only_what_matches(client):
    fill(client, numbered(b"a:", 20000) + numbered(b"ab", 300) + [b"a", b"noreply1"])
    client.set("a:large", bytes(100000))
    client.expect("delete_prefix a:\r\nget a:0 a:large\r\n", "DELETED 20001\r\nEND\r\n")
    client.expect("delete_prefix a:\r\n", "DELETED 0\r\n")
    client.expect("delete_prefix ab noreply\r\nget ab1\r\n", "END\r\n")
    client.expect("delete_prefix noreply\r\n", "DELETED 1\r\n")
    assert client.stats()["curr_items"] == 1


def test_other_clients_are_served_during_delete_prefix(start):
    server = start("-t", 1)
    deleter, other = server.connect(), server.connect()

    def sees_it_half_done():
        fill(deleter, numbered(b"a:", 50000))
        deleter.send("delete_prefix a:\r\n")
        counts = {other.stats()["curr_items"] for _ in range(20)}
        assert deleter.read_line() == b"DELETED 50000\r\n"
        return counts - {0, 50000}
    poll(sees_it_half_done)


def test_delete_prefix_finishes_although_its_client_has_left(server, client):
    fill(client, numbered(b"a:", 50000))
    with server.connect() as leaver:
        leaver.send("delete_prefix a: noreply\r\n")
    poll(lambda: client.stats()["curr_items"] == 0)


@pytest.mark.parametrize("line", ["delete_prefix", "delete_prefix a b", "cache_memlimit",
                                  "delete_prefix " + "a" * 251])
def test_a_malformed_command_changes_nothing(client, line):
    client.set("a", "1")
    client.expect(line + "\r\n", "CLIENT_ERROR bad command line format\r\n")
    assert client.get("a") == b"1"


def test_flags_refuse_commands(start):
    client = start("-F", "-X").connect()
    client.set("a", "1")
    client.expect("delete_prefix a\r\n", "CLIENT_ERROR delete_prefix not allowed\r\n")
    client.expect("flush_all\r\n", "CLIENT_ERROR flush_all not allowed\r\n")
    client.expect("lru_crawler mgdump all\r\n", "ERROR key dump not allowed\r\n")
    client.expect("shutdown\r\n", "SERVER_ERROR: shutdown not enabled\r\n")
    assert client.get("a") == b"1"


@pytest.mark.parametrize("flags", [[], ["-X"]], ids=["shown", "hidden"])
def test_dash_x_keeps_keys_out_of_listings_and_the_log(start, flags):
    server = start("-D", ":", "-vv", *flags)
    text, binary = server.connect(), server.connect()
    text.set("secret:1", "x")
    places = {line: text.ask(f"{line}\r\nmn\r\n", until="MN\r\n") for line in (
        "stats cachedump 1 0", "lru_crawler metadump all", "lru_crawler mgdump all",
        "stats detail dump")}
    binary.send(request(GET, b"secret:2") + request(STAT, b"detail dump"))
    response(binary)
    places["binary detail dump"] = response(binary)[3]
    server.stop()
    places["log"] = server.log().encode()
    assert [name for name, shown in places.items() if b"secret" in shown] == (
        [] if flags else list(places))


@pytest.mark.parametrize("line", ["shutdown", "shutdown graceful"])
def test_shutdown_stops_the_server(start, line):
    server = start("-A")
    client = server.connect()
    client.expect("shutdown now\r\n", "CLIENT_ERROR invalid shutdown mode\r\n")
    client.send(line + "\r\n")
    assert client.read_to_close() == b""
    server.stop(how=None)
