"""The lines of `watch` become the reads that clients made, with their values' sizes."""

import pytest

from bench import traces
from bench.errors import BenchError

# From memcached 1.6.18: a miss and a set, a hit, a miss and an add of another key, and a hit.
CAPTURED = """OK\r
ts=1797837850.259299 gid=2 type=item_get key=user%3A1 status=not_found clsid=0 cfd=24 size=0
ts=1797837850.260464 gid=3 type=item_get key=user%3A1 status=not_found clsid=0 cfd=24 size=0
ts=1797837850.260480 gid=4 type=item_store key=user%3A1 status=stored cmd=set ttl=0 clsid=1 \
cfd=24 size=5
ts=1797837850.260482 gid=5 type=item_get key=user%3A1 status=found clsid=1 cfd=24 size=5
ts=1797837850.260486 gid=6 type=item_get key=caf%C3%A9 status=not_found clsid=0 cfd=24 size=0
ts=1797837850.261553 gid=7 type=item_get key=caf%C3%A9 status=not_found clsid=0 cfd=24 size=0
ts=1797837850.261562 gid=8 type=item_store key=caf%C3%A9 status=stored cmd=add ttl=0 clsid=7 \
cfd=24 size=300
ts=1797837850.261564 gid=9 type=item_get key=caf%C3%A9 status=found clsid=7 cfd=24 size=300
"""
READS = [(0, 5), (0, 5), (1, 300), (1, 300)]


@pytest.fixture
def read(tmp_path):
    def keys_and_sizes(*lines):
        path = tmp_path / "capture"
        path.write_text("".join(lines))
        packed = traces.read(path).packed
        return list(zip(packed[0::traces.FIELDS], packed[1::traces.FIELDS]))
    return keys_and_sizes


def event(kind, key, status, size, connection=1):
    return f"ts=1.5 gid=1 type={kind} key={key} status={status} cfd={connection} size={size}\n"


def hit(key, size, connection=1):
    return event("item_get", key, "found", size, connection)


def miss(key, connection=1):
    return event("item_get", key, "not_found", 0, connection)


def stored(key, size, connection=1):
    return event("item_store", key, "stored", size, connection)


@pytest.mark.parametrize("before, after", [
    ("", ""),
    ("Trying 127.0.0.1...\nConnected to localhost.\nEscape character is '^]'.\n",
     "Connection closed by foreign host.\n"),
    ("", "ts=1797837850.3 gid=10 type=item_get key=us"),
    ("", "ts=17978"),
    ("", "ts=1.5 gid=10 type=conn_close rip=127.0.0.1 rport=4 transport=tcp cfd=24\nOK\r\n"),
])
def test_a_capture_yields_the_reads_alone(read, capsys, before, after):
    assert read(before, CAPTURED, after) == READS
    assert capsys.readouterr().err == ""


def test_fetchers_alone_yield_the_same_reads_with_a_warning(read, capsys):
    assert read(*(line for line in CAPTURED.splitlines(True) if "item_store" not in line)) == READS
    assert "has no stores" in capsys.readouterr().err


def test_a_key_that_never_hit_has_the_median_size(read):
    assert read(hit("a", 1), hit("b", 20), hit("c", 900), miss("d"))[-1] == (3, 20)


def test_a_change_claims_the_lookup_of_its_own_connection(read):
    overwrite = [hit("a", 1), hit("a", 1, connection=2), hit("b", 7, connection=2), stored("a", 2)]
    delete = [hit("a", 2), "ts=1.5 gid=1 type=deleted key=a cmd=delete clsid=1 size=2 cfd=1\n"]
    assert read(*overwrite, *delete, miss("a")) == [(0, 1), (1, 7), (0, 2)]


def test_keys_are_compared_after_decoding(read):
    keys = ["a%3Ab", "a:b", "%FF", "%FE", "%25FF"]
    assert [key for key, _ in read(*(hit(key, 1) for key in keys))] == [0, 0, 1, 2, 3]


def test_keys_that_are_never_stored_are_left_out_aloud(read, capsys):
    assert read(CAPTURED, miss("absent"), miss("absent")) == READS
    assert "are left out (2 in all)" in capsys.readouterr().err


def test_skipped_lines_are_added_up(read, capsys):
    assert read(CAPTURED, "skipped=1000\n", "skipped=47\n") == READS
    assert "skipped 1,047 lines" in capsys.readouterr().err


def test_lines_without_sizes_take_the_default(read):
    assert read("ts=1.5 gid=1 type=item_get key=a status=found clsid=1\n") == [(0, 100)]


@pytest.mark.parametrize("lines, complaint", [
    ([hit("a", 1), "hello\n", hit("a", 1)], "line 2: 'hello' is not a whole line"),
    ([hit("a", "big"), hit("a", 1)], "line 1: .* is not a whole line"),
    (["OK\r\n", stored("a", 1)], "has no lookups"),
    (["OK\r\n"], "has no lookups"),
    (["CLIENT_ERROR watch commands not allowed\r\n"], "the server refused to be watched"),
])
def test_a_bad_capture_is_explained(read, lines, complaint):
    with pytest.raises(BenchError, match=complaint):
        read(*lines)
