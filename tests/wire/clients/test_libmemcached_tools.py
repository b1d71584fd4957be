"""The command-line tools that come with libmemcached."""

import re

import pytest


@pytest.fixture
def tool(run, server):
    def run_tool(name, *words, **expected):
        return run(name, "--servers=%s:%d" % server.address, *words, **expected)
    return run_tool


@pytest.mark.parametrize("protocol", ["-a", "-b"])
def test_memccapable(run, server, protocol):
    report = run("memccapable", "-h", "127.0.0.1", "-p", server.port, "-t", 20, protocol)
    assert len(re.findall(r"\[pass\]", report)) == 27


@pytest.mark.parametrize("protocol", [[], ["--binary"]])
def test_a_file_is_copied_in_read_touched_and_removed(tool, client, tmp_path, protocol):
    text = "a line of text\n" * 10_000
    (tmp_path / "notes").write_text(text)
    tool("memccp", *protocol, "notes")
    assert tool("memccat", *protocol, "notes") == text + "\n"
    tool("memcexist", *protocol, "notes")
    tool("memctouch", *protocol, "--expire=1000", "notes")
    assert 900 < int(client.ask("mg notes t\r\n").removeprefix(b"HD t")) <= 1000
    tool("memcrm", *protocol, "notes")
    tool("memcexist", *protocol, "notes", status=1)
    tool("memccat", *protocol, "notes", status=1)


def test_memcdump_lists_every_key_until_memcflush(tool, client):
    keys = [f"key{i}" for i in range(100)]
    for i, key in enumerate(keys):
        client.set(key, "v" * i * i)
    assert sorted(tool("memcdump").split()) == sorted(keys)
    tool("memcflush")
    assert tool("memcdump") == ""


@pytest.mark.parametrize("protocol", [[], ["--binary"]])
def test_memcping_and_memcstat(tool, client, protocol):
    client.set("a", "1")
    tool("memcping")
    stats = tool("memcstat", *protocol)
    assert "\tcurr_items: 1\n" in stats and "\tversion: 1.6.45\n" in stats
    assert "\tmaxconns: 1024\n" in tool("memcstat", *protocol, "--args=settings")


@pytest.mark.parametrize("protocol", [[], ["--binary"]])
def test_memcslap_finds_all_that_it_stored(tool, server, protocol):
    tool("memcslap", *protocol, "--test=get", "--concurrency=4", "--execute-number=500")
    stats = server.stats()
    assert (stats["get_hits"], stats["get_misses"]) == (2000, 0)
