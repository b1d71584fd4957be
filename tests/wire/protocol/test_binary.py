"""The binary protocol over sockets. Its corners are in tests/unit/protocol/."""

from packets import GET, GETKQ, NOOP, SET, STAT, request, response


def test_each_connection_chooses_its_protocol(server):
    binary, text = server.connect(), server.connect()
    value = bytes(range(256)) * 2000
    binary.send(request(SET, b"a", bytes(8), value))
    assert response(binary) == (SET, 0, b"", b"")
    assert text.get("a") == value
    binary.send(request(GETKQ, b"b") + request(GETKQ, b"a") + request(NOOP))
    assert response(binary) == (GETKQ, 0, b"a", value)
    assert response(binary) == (NOOP, 0, b"", b"")


def test_stats_have_the_same_names_in_both_protocols(server):
    client = server.connect()
    for group in "", "settings":
        client.send(request(STAT, group.encode()))
        names = list(iter(lambda: response(client)[2].decode(), ""))
        assert names == list(server.stats(group))


def test_a_binary_only_server_closes_a_text_connection(start):
    server = start("-B", "binary")
    binary, text = server.connect(), server.connect()
    binary.send(request(GET, b"a"))
    assert response(binary) == (GET, 1, b"", b"Not found")
    text.send("version\r\n" * 3)
    assert text.read_to_close() == b""


def test_a_text_only_server_reads_a_packet_as_a_line(start):
    start("-B", "ascii").connect().expect(request(GET, b"a") + b"\r\n", "ERROR\r\n")
