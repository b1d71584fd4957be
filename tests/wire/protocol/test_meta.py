"""The meta protocol over sockets. Its corners are in tests/unit/protocol/test_protocol_meta.c."""

import collections


def test_a_quiet_pipeline_returns_only_hits(client):
    client.expect("ms b 2 q\r\nhi\r\nmg a v q Oa\r\nmg b v q Ob\r\nmg c v q Oc\r\nmn\r\n",
                  "VA 2 Ob\r\nhi\r\nMN\r\n")


def test_a_large_value_keeps_its_flags(client):
    value = bytes(range(256)) * 2000
    client.expect(b"ms AAE= 512000 b k s O9 F7\r\n%b\r\n" % value, "HD kAAE= b s512000 O9\r\n")
    client.expect("mg AAE= b v f\r\n", b"VA 512000 f7\r\n%b\r\n" % value)


def test_of_racing_clients_exactly_one_wins_each_key(start):
    server = start("-t", 4)
    clients = [server.connect() for _ in range(4)]
    keys = [b"key%d" % n for n in range(2000)]
    for client in clients:
        client.send(b"".join(b"mg %b N60 k\r\n" % key for key in keys))
    replies = collections.Counter(client.read_line() for client in clients for _ in keys)
    for key in keys:
        assert replies[b"HD k%b W\r\n" % key] == 1
        assert replies[b"HD k%b Z\r\n" % key] == 3
