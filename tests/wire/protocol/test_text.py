"""The classic text protocol over a socket. Its corners are in tests/unit/protocol/."""

from harness import poll


def test_an_item_from_set_to_delete(client):
    client.expect("set n 5 0 2\r\n41\r\n", "STORED\r\n")
    client.expect("incr n 1\r\n", "42\r\n")
    cas = int(client.ask("gets n\r\n", until="END\r\n").split()[4])
    client.expect(f"cas n 6 0 2 {cas}\r\nhi\r\n", "STORED\r\n")
    client.expect(f"cas n 6 0 2 {cas}\r\nho\r\n", "EXISTS\r\n")
    client.expect("get other n\r\n", "VALUE n 6 2\r\nhi\r\nEND\r\n")
    client.expect("delete n\r\nget n\r\n", "DELETED\r\nEND\r\n")


def test_a_long_pipeline_is_answered_in_order(client):
    client.expect("set n 0 0 1\r\n0\r\n", "STORED\r\n")
    client.expect("incr n 1\r\n" * 20000, "".join(f"{n}\r\n" for n in range(1, 20001)))


def test_a_value_above_the_limit_is_skipped(client):
    client.set("a", "old")
    client.expect("set a 0 0 2000000\r\n" + "mn\r\n" * 500000 + "\r\nget a\r\n",
                  "SERVER_ERROR object too large for cache\r\nEND\r\n")


def test_quit_sends_the_replies_before_it(client):
    client.send("version\r\nquit\r\n")
    assert client.read_to_close() == b"VERSION 1.6.45\r\n"


def test_garbage_with_no_line_end_closes_the_connection(client):
    client.send("x" * 4096)
    assert client.read_to_close() == b""


def test_very_verbose_logs_requests_as_text_and_no_values(start):
    server = start("-vv")
    server.connect().expect("set \x1b[2J 0 0 6\r\nsecret\r\nmn\r\n", "STORED\r\nMN\r\n")
    poll(lambda: " mn\n" in server.log())
    assert "set \\x1b[2J 0 0 6" in server.log()
    assert "secret" not in server.log()
