"""The trace reader takes files as people save them, and names a line that it cannot."""

import gzip
import lzma

import pytest

from bench import traces
from bench.errors import BenchError


@pytest.fixture
def read(tmp_path):
    def keys_and_sizes(content):
        path = tmp_path / "trace"
        path.write_bytes(content)
        packed = traces.read(path).packed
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


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(BenchError, match="cannot read .*absent: No such file"):
        traces.read(tmp_path / "absent")
