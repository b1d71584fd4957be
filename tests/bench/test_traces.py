"""The trace reader takes files as people save them, and names a line that it cannot."""

import gzip
import lzma
import random

import pytest

from bench import traces
from bench.errors import BenchError


@pytest.fixture
def read(tmp_path):
    def keys_and_sizes(content, *columns):
        path = tmp_path / "trace"
        path.write_bytes(content)
        packed = traces.read(path, traces.Columns(*columns) if columns else None).packed
        return list(zip(packed[0::traces.FIELDS], packed[1::traces.FIELDS]))
    return keys_and_sizes


@pytest.mark.parametrize("content", [
    b"7\n9\n7\n",
    b"a\nb\na",
    b"\xff1\n\xfe1\n\xff1\n",
    b"7\r\n9\r\n\r\n7\r\n",
    b"\xef\xbb\xbf7\n9\n7\n",
    "7\n9\n7\n".encode("utf-16"),
    b"block\n7\n9\n7\n",
    b"Key\na\nb\na\n",
    b"sep=;\nkey;\na;\n;\nb;\na;\n",
    b"# by day\n 7\n9 \n\"7\"\n",
    b"7\n9\n7\nTotal\n",
    b"7\n9\n7\n\nGrand total: 3\n",
    b"total\nb\ntotal\nTotal\n",
    lzma.compress(b"7\n9\n7\n"),
    gzip.compress(b"7\n9\n7\n", mtime=0),
], ids=repr)
def test_keys_are_numbered_in_order_of_first_use(read, content):
    assert read(content) == [(0, 100), (1, 100), (0, 100)]


@pytest.mark.parametrize("content", [
    b"a 10\nb 0\na 30\n",
    b"key,size\r\na,10\r\nb,0\r\na,30\r\n",
    b"a\t10\nb\t0\na\t30\n",
    b"id,10\nb,0\nid,30\n",
    b"a,10\nb,0\na,30\nTotal,40\n,\n",
    b'day;key;size\n1;a;10\n1;b;0\n2;a;30\n"TOTAL";;40\n',
    b"key,size\na,10.0\nb,0.0\na,30.00\n",
    b"size;key\n10;7\n0;9\n30;7\n",
    b"time,key,key size,value size,note\n1,a b,3,10,\n,a c,3,0,x\n3,a b,3,30\n",
    b'"a,1";10\n"a,2";0\n"a,1";30\n',
])
def test_a_size_may_follow_the_key(read, content):
    assert read(content) == [(0, 10), (1, 0), (0, 30)]


@pytest.mark.parametrize("content, complaint", [
    (b"a 1\n\nb x\n", "line 3: the size 'x'"),
    (b"a -1\nb 1\n", "line 1: the size '-1'"),
    (b"a 1\nb 99999999999\n", "line 2: the size '99999999999'"),
    (b"a 1\nb 1.000\n", "line 2: the size '1.000'"),
    (b"a 1\nb\n", "line 2: expected a key and a size, not 'b'"),
    (b"a\nb 1 2\n", "line 2: expected a key alone"),
    (b"key,size\na,n/a\n", "line 2: the size 'n/a'"),
    (b"key,size\n,10\n", "line 2: ',10' does not fit the headings 'key, size'"),
    (b"key,size\na,2,500\n", "line 2: 'a,2,500' does not fit"),
    (b"key,size\na,\n", "line 2: 'a,' does not fit"),
    (b"key,ttl\na,60\n", "name exactly one 'key' and one 'size'"),
    (b"id,key,size\n1,a,60\n", "name exactly one 'key' and one 'size'"),
    (b"key,size\n", "has no requests"),
    (b"a\nb\0\n", "line 2: this is not UTF-8 text"),
    (b"", "has no requests"),
    (b"key\n", "has no requests"),
    (lzma.compress(b"1\n" * 1000)[:-20], "is damaged"),
], ids=repr)
def test_a_bad_file_is_explained(read, content, complaint):
    with pytest.raises(BenchError, match=complaint):
        read(content)


def test_a_total_is_left_out_aloud_and_only_at_the_end(read, capsys):
    assert [key for key, _ in read(b"a\nTotal\na\ntotal:1a\n")] == [0, 1, 0, 2]
    assert capsys.readouterr().err == ""
    read(b"a,1\nb,2\na,1\nTotal,4\n")
    assert "line 4: 'Total,4' is left out as a total" in capsys.readouterr().err


def test_a_comment_among_the_requests_is_left_out_aloud(read, capsys):
    assert len(read(b"# by day\na\n#N/A\nb\n#b\na\n")) == 3
    [warning] = capsys.readouterr().err.splitlines()
    assert "line 3: lines that start with # are left out" in warning


OBJECTS = random.Random(1).choices(range(50), k=500)


def table(row):
    return "".join(f"{row(n, key)}\n" for n, key in enumerate(OBJECTS)).encode()


@pytest.mark.parametrize("content, cause, key_column", [
    (table(lambda n, key: f"{n},{key}"), "hardly any key comes back", "2"),
    (table(lambda n, key: f"{1700000000 + n // 10} {key}"), "hardly any key comes back", "2"),
    (table(lambda n, key: f"{n / 8};{key}"), "hardly any key comes back", "2"),
    (table(lambda n, key: f"{n // 10 + n % 2},{key}"), "size changes on most", "2"),
    (table(lambda n, key: f"{key},{n}"), "size changes on most", "1"),
    (table(lambda n, key: f"{key},{1700000000 + n}"), "the size '1700000000'", "1"),
    (table(lambda n, key: f"{n},k{key}"), "line 1: the size 'k", "2"),
    (table(lambda n, key: f"2024-01-01 10:00,{key},get"), "expected a key and a size", "2"),
    (b"time,object\n" + table(lambda n, key: f"{n},{key}"), "'time' is neither", "2"),
    (b"Time,Object\n" + table(lambda n, key: f"{n},{key}"), "'Time' is neither", "object"),
    (b"time,key\n" + table(lambda n, key: f"{n},{key}"), "name exactly one", "key"),
], ids=lambda value: repr(value[:24]))
def test_a_column_of_times_is_noticed_and_the_key_can_be_named(read, content, cause, key_column):
    with pytest.raises(BenchError, match=f"{cause}.*--key-column"):
        read(content)
    assert read(content, key_column) == read(table(lambda n, key: key))


def test_sizes_that_change_now_and_then_are_sizes(read):
    content = table(lambda n, key: f"{key},{key + n // 100}")
    assert [size for _, size in read(content)] == [k + n // 100 for n, k in enumerate(OBJECTS)]


def test_named_columns_are_believed_but_a_useless_key_gets_a_warning(read, capsys):
    assert len(read(table(lambda n, key: f"{n},{key}"), "1", "2")) == len(OBJECTS)
    assert "hardly any key comes back" in capsys.readouterr().err


def test_the_size_may_be_named_too(read):
    content = b"when,weight,url\n1,10,/a\n2,0,/b\n3,30,/a\n"
    assert read(content, "url", "2") == read(content, "3", "2") == [(0, 10), (1, 0), (0, 30)]


@pytest.mark.parametrize("columns, complaint", [
    (["0"], "has no column '0'"),
    (["4"], "has no column '4': its first line has 'a, b, b'"),
    (["key"], "has no column 'key'"),
    (["b"], "more than one column 'b'"),
    (["a", "1"], "cannot share a column"),
    (["3"], "line 3: '4,5' has nothing in column 3"),
])
def test_a_badly_named_column_is_explained(read, columns, complaint):
    with pytest.raises(BenchError, match=complaint):
        read(b"a,b,b\n1,2,3\n4,5\n", *columns)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(BenchError, match="cannot read .*absent: No such file"):
        traces.read(tmp_path / "absent")
