"""--warm-from, against real memcached and Hearth. Mock sources are in unit/server/warm/."""

import base64
import contextlib
import random
import re
import socket
import threading
import time

import pytest
from harness import HOST, SANITIZED, TIMEOUT, poll, run_hearth

MIB = 1 << 20


def fill(client, keys, value=b"old"):
    requests = (b"ms %b %d q\r\n%b\r\n" % (key, len(value), value) for key in keys)
    client.expect(b"".join(requests) + b"mn\r\n", "MN\r\n")


def numbered(prefix, count):
    return [b"%b%d" % (prefix, i) for i in range(count)]


def dump(server):
    """Each key's row, by the key as it is spelt there."""
    client = server.connect()
    reply = poll(lambda: (text := client.ask("lru_crawler metadump hash\r\n")).startswith(
        (b"OK", b"key=")) and text)  # memcached's crawler may be busy
    return dict(re.findall(rb"key=(\S+) (.*)", reply + client.read_until("END\r\n")))


def outcome(client):
    poll(lambda: client.stats("hearth")["warm_state"] != "copying")
    return {name.removeprefix("warm_"): value for name, value in client.stats("hearth").items()}


def logged(server):
    """The one line that the server has logged about warming."""
    [line] = poll(lambda: re.findall(r".*\bwarm(?:ing|ed) from .*", server.log()))
    return line


def failure(server):
    """It must go on serving."""
    client = server.connect()
    assert outcome(client)["state"] == "failed"
    client.set("alive", "yes")
    return logged(server)


class Gate:
    """Stands in front of a source, and holds back its items until it is opened."""

    def __init__(self, source):
        self._listener = socket.create_server((HOST, 0))
        self._listener.settimeout(TIMEOUT)
        self.port = self._listener.getsockname()[1]
        self.reached, self.opened = threading.Event(), threading.Event()
        threading.Thread(target=self._serve, args=[source.address], daemon=True).start()

    def _serve(self, address):
        with self._listener, self._listener.accept()[0] as near, \
                socket.create_connection(address) as far:
            threading.Thread(target=self._relay, args=[far, near], daemon=True).start()
            self._relay(near, far, gated=True)

    def _relay(self, inlet, outlet, gated=False):
        with contextlib.suppress(OSError):
            while data := inlet.recv(MIB):
                if gated and data.startswith(b"mg "):
                    self.reached.set()
                    self.opened.wait(TIMEOUT)
                outlet.sendall(data)
        with contextlib.suppress(OSError):
            outlet.shutdown(socket.SHUT_RDWR)


@pytest.fixture(params=["memcached", "hearth"])
def start_source(request, start, start_memcached):
    return start_memcached if request.param == "memcached" else start


@pytest.fixture
def warm(start):
    return lambda source, *words, **options: start(f"--warm-from={HOST}:{source.port}", *words,
                                                   **options)


@pytest.fixture
def held(warm):
    """held(source) is a server whose copy has listed its keys, and the gate that it waits at."""
    def start_held(source, *words):
        gate = Gate(source)
        server = warm(gate, *words)
        assert gate.reached.wait(TIMEOUT)
        return server, gate
    return start_held


# ---- What is copied ----

def test_values_flags_and_ttls_are_kept_and_the_source_is_left_as_it_was(start_source, warm):
    source = start_source()
    old = source.connect()
    keys = [b"k" * 250, "clé%20".encode(), b"a b\r\n\0", *numbered(b"k", 300)]
    items = {}
    for i, key in enumerate(keys):
        name = key + b" %b" if i != 2 else base64.b64encode(key) + b" %b b"
        value = random.Random(i).randbytes([0, 1, 100, 5000, 300_000][i % 5] if i < 40 else i)
        ttl = [0, 1000, int(time.time()) + 90 * 86400][i % 3]
        old.expect(b"ms %b F%d T%d\r\n%b\r\n" % (name.replace(b" %b", b" %d" % len(value)),
                                                 i * 14_000_000, ttl, value), "HD\r\n")
        items[name.replace(b" %b", b"")] = i * 14_000_000, value
    before = {key: re.sub(rb"(exp|la)=\d+", b"", row) for key, row in dump(source).items()}

    server = warm(source)
    new = server.connect()
    counts = outcome(new)
    assert (counts["state"], counts["source_items"], counts["copied_items"]) == ("done", 303, 303)
    assert counts["charged_bytes"] == 0
    assert "303 items copied, 0 skipped, and 0 did not fit" in logged(server)
    assert before == {key: re.sub(rb"(exp|la)=\d+", b"", row) for key, row in dump(source).items()}

    for name, (flags, value) in items.items():
        new.expect(b"mg %b f v\r\n" % name, b"VA %d f%d\r\n%b\r\n" % (len(value), flags, value))
        theirs, ours = (int(side.ask(b"mg %b t\r\n" % name)[4:]) for side in (old, new))
        assert ours == -1 if theirs == -1 else theirs - 20 < ours <= theirs


def test_an_item_that_is_too_large_here_is_left_out(start_source, warm):
    source = start_source("-I", "4m")
    source.connect().set("large", bytes(3 * MIB))
    fill(source.connect(), numbered(b"k", 100))
    counts = outcome(warm(source).connect())
    assert (counts["state"], counts["copied_items"], counts["left_out_items"]) == ("done", 100, 1)


def test_long_keys_that_overflow_the_list_take_more_rounds(server, warm):
    fill(server.connect(), numbered(b"k" * 230, 20000))
    counts = outcome(warm(server, "-m", 8).connect())
    assert (counts["copied_items"], counts["skipped_items"], counts["left_out_items"]) == (
        20000, 0, 0)


def test_the_most_recently_used_win_and_no_clients_item_is_pushed_out(start_source, held):
    source = start_source("-m", 128)
    old = source.connect()
    keys = numbered(b"k", 100_000)
    fill(old, keys, bytes(200))
    filled = old.stats()["time"]
    poll(lambda: old.stats()["time"] >= filled + 3)
    recent = keys[::10]
    old.ask(b"".join(b"mg %b\r\n" % key for key in recent) + b"mn\r\n", "MN\r\n")

    server, gate = held(source, "-m", 8)
    new = server.connect()
    stored = numbered(b"mine", 2000)
    fill(new, stored, bytes(900))
    gate.opened.set()
    counts = outcome(new)
    assert counts["state"] == "done" and 15_000 < counts["copied_items"] < 30_000
    assert counts["copied_items"] + counts["skipped_items"] + counts["left_out_items"] == len(keys)
    assert dump(server).keys() >= {*recent, *stored}
    assert new.stats()["evictions"] == 0
    assert SANITIZED or server.rss(peak=True) < (8 * 1.05 + 16) * MIB


def test_the_list_of_keys_makes_way_for_clients_while_the_source_stalls(server, held):
    fill(server.connect(), numbered(b"k" * 200, 20_000), b"x")
    node, _ = held(server, "-m", 16, "-t", 1)
    new = node.connect()
    listed = new.stats("hearth")["charged_bytes"]
    assert listed > 3 * MIB

    def has_made_way():
        fill(new, numbered(b"mine", 14_000), bytes(1000))
        return new.stats("hearth")["charged_bytes"] < listed - MIB

    poll(has_made_way)
    assert new.stats("hearth")["warm_state"] == "copying"


def test_copies_make_way_for_clients_in_every_arena(server, warm):
    fill(server.connect(), numbered(b"k", 40_000), bytes(1000))
    warming = warm(server, "-m", 32, "-t", 4, "-o", "arenas=4")
    clients = [warming.connect() for _ in range(4)]
    stored = set()
    for when in b"during", b"after":
        for number, client in enumerate(clients):
            stored.update(keys := numbered(b"%b%d_" % (when, number), 1000))
            fill(client, keys, bytes(1000))
        assert outcome(clients[0])["left_out_items"] > 0
    assert warming.stats()["evictions"] > 0
    assert stored - dump(warming).keys() == set()


# ---- Nothing comes back old ----

def test_no_key_that_a_client_has_used_is_copied(start_source, held):
    requests = ["get K", "gat 0 K", "touch K 0", "mg K v", "delete K", "md K I", "incr K 1", "ma K",
                "replace K 0 0 1\r\nx", "append K 0 0 1\r\nx", "cas K 0 0 1 1\r\nx",
                "set K 0 -1 1\r\nx", "set K 0 0 2000000\r\n" + "x" * 2000000,
                "add K 0 0 1\r\nx\r\ndelete K"]
    used = numbered(b"used", len(requests))
    source = start_source()
    fill(source.connect(), [*used, b"set", b"other", *numbered(b"doomed:", 1000)])
    server, gate = held(source)
    new = server.connect()
    assert new.stats("hearth")["warm_state"] == "copying"
    for key, request in zip(used, requests):
        new.ask(request.replace("K", key.decode()) + "\r\nmn\r\n", "MN\r\n")
    new.set("set", "new")
    new.expect("delete_prefix doomed:\r\n", "DELETED 0\r\n")
    gate.opened.set()

    counts = outcome(new)
    assert (counts["state"], counts["copied_items"]) == ("done", 1)
    assert counts["skipped_items"] == len(used) + 1001
    assert [new.get(key) for key in used] == [None] * len(used)
    assert (new.get("set"), new.get("other"), new.get("doomed:7")) == (b"new", b"old", None)


@pytest.mark.parametrize("flush", ["flush_all", "flush_all 1000"])
def test_a_flush_ends_the_copy(server, held, flush):
    server.connect().set("a", "old")
    warming, gate = held(server)
    new = warming.connect()
    new.expect(flush + "\r\n", "OK\r\n")
    assert new.stats("hearth")["warm_state"] == "done"
    gate.opened.set()
    assert "ended after 0 items, because of flush_all" in logged(warming)
    assert new.stats()["curr_items"] == 0


def test_a_server_that_restores_its_own_file_copies_nothing(server, warm, tmp_path):
    server.connect().set("a", "old")
    first = warm(server, "-e", tmp_path / "cache")
    assert outcome(first.connect())["copied_items"] == 1
    first.connect().expect("delete a\r\n", "DELETED\r\n")
    first.stop()
    second = warm(server, "-e", tmp_path / "cache")
    assert outcome(second.connect())["state"] == "off"
    assert "not warming" in logged(second)
    assert second.connect().get("a") is None


# ---- Logins, TLS and the sandbox ----

@pytest.mark.parametrize("flag", ["--warm-auth-file", "-Y"])
def test_a_source_behind_a_login(start_source, warm, tmp_path, flag):
    (tmp_path / "theirs").write_text("ann:password\n")
    (tmp_path / "ours").write_bytes(b"\xef\xbb\xbfann:password\r\nbob:other\r\n")
    source = start_source("-Y", tmp_path / "theirs")
    old = source.connect()
    old.set("login", "ann password")
    old.set("a", "old")
    new = warm(source, flag, tmp_path / "ours").connect()
    if flag == "-Y":
        new.set("login", "bob other")
    assert outcome(new)["state"] == "done" and new.get("a") == b"old"

    assert "it asks for a login; see --warm-auth-file" in failure(warm(source))
    (tmp_path / "ours").write_text("ann:wrong\n")
    assert "it refused the login" in failure(warm(source, "--warm-auth-file", tmp_path / "ours"))


def test_a_source_behind_tls(start_source, start, pki, free_port):
    port = free_port()
    source = start_source("-Z", "-o", "ssl_chain_cert=server.crt,ssl_key=server.key", "-o",
                          "ssl_ca_cert=ca.crt,ssl_verify_mode=2", "-l", f"notls:{HOST}:{{port}}",
                          "-l", f"{HOST}:{port}", cwd=pki)
    fill(source.connect(), numbered(b"k", 3000), bytes(1000))

    def start_warm(*words, prefix="tls:"):
        return start(f"--warm-from={prefix}{HOST}:{port}", *words, cwd=pki)

    trust, name = "--warm-ca-cert=ca.crt", "--warm-tls-name=localhost"
    identity = "-ossl_chain_cert=client.crt,ssl_key=client.key"
    assert outcome(start_warm(trust, name, identity).connect())["copied_items"] == 3000
    assert "not trusted: IP address mismatch" in failure(start_warm(trust, identity))
    assert "not trusted" in failure(start_warm("--warm-ca-cert=stranger.crt", name, identity))
    assert "TLS failed" in failure(start_warm(trust, name))
    assert "must start with tls:" in failure(start_warm(prefix=""))


@pytest.mark.unsanitized
@pytest.mark.skipif("drop_privileges" not in run_hearth("-h").stdout, reason="built without it")
def test_the_sandbox_lets_the_copy_through(server, start):
    server.connect().set("a", "old")
    new = start(f"--warm-from=localhost:{server.port}", "-o", "drop_privileges").connect()
    assert outcome(new)["state"] == "done" and new.get("a") == b"old"


# ---- Failures cost only the copy ----

def test_without_the_option_it_is_off(client):
    assert outcome(client)["state"] == "off"


def test_a_source_that_is_down(start, free_port):
    address = f"{HOST}:{free_port()}"
    assert failure(start("--warm-from", address)).endswith(
        f"warming from {address} failed after 0 items: cannot connect: Connection refused")


def test_a_server_that_is_its_own_source(start):
    assert failure(start("--warm-from=localhost:{port}")).endswith("it is this server itself")


@pytest.mark.parametrize("flags, words", [("-X", "metadump not allowed"),
                                          ("-o no_lru_crawler", "lru crawler disabled")])
def test_a_source_that_refuses_dumps(start_source, warm, flags, words):
    assert failure(warm(start_source(*flags.split()))).endswith(words)


def test_a_source_that_vanishes(server, held):
    server.connect().set("a", "old")
    warming, gate = held(server)
    server.stop()
    assert failure(warming).endswith("it closed the connection")
    assert warming.stats("hearth")["charged_bytes"] == 0


def test_a_stop_does_not_wait_for_a_stalled_source(server, held):
    server.connect().set("a", "old")
    warming, gate = held(server)
    warming.stop()
    gate.opened.set()
    assert "because the server is stopping" in warming.log()


@pytest.mark.parametrize("words, complaint", [
    (["--warm-from=cache1"], "expected a host and a port"),
    (["--warm-from=::1:11211"], "expected a host and a port"),
    ([f"--warm-from={HOST}:1", "--warm-auth-file=/no/such/file"], "/no/such/file"),
])
def test_bad_options_stop_start_up(free_port, words, complaint):
    result = run_hearth("-u", "root", "-l", HOST, "-p", free_port(), *words)
    assert result.returncode != 0 and "--warm-from" in result.stderr and complaint in result.stderr
