"""memcached-tool, the Perl script that comes with memcached."""

import re

import pytest

VALUES = {"small": b"1", "clé/100%": b"escaped", "medium": b"m" * 1000, "large": b"l" * 100_000}


@pytest.fixture
def tool(run):
    def run_tool(server, mode):
        return run("perl", "/usr/share/memcached/scripts/memcached-tool",
                   "%s:%d" % server.address, mode)
    return run_tool


def filled(server):
    client = server.connect()
    for key, value in VALUES.items():
        client.set(key, value)
    return server


def test_display_counts_every_item(tool, server):
    rows = [line.split() for line in tool(filled(server), "display").splitlines()[1:]]
    assert sum(int(row[4]) for row in rows) == len(VALUES)


def test_stats_and_settings(tool, server):
    assert re.search(r" curr_items +4\n", tool(filled(server), "stats"))
    assert re.search(r" item_size_max +1048576\n", tool(server, "settings"))


def test_sizes_counts_every_item(tool, start):
    lines = tool(filled(start("-o", "track_sizes")), "sizes").splitlines()[1:]
    assert sum(int(line.split()[1]) for line in lines) == len(VALUES)


def test_a_dump_restores_into_another_server(tool, start):
    dump = tool(filled(start()), "dump")
    client = start().connect()
    client.expect(dump.replace("\n", "\r\n"), "STORED\r\n" * len(VALUES))
    assert {key: client.get(key) for key in VALUES} == VALUES
