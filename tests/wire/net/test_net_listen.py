"""Where the server listens: -l, -p, -s and the port file."""

import os
import socket
import stat
import struct
import subprocess

import pytest
from harness import HEARTH, HOST, TIMEOUT, Client, poll, preloading, run_hearth

VERSION = b"VERSION 1.6.45\r\n"
BINARY_NOOP = struct.pack(">BBHBBHIIQ", 0x80, 0x0A, 0, 0, 0, 0, 0, 0, 0)
AS_ROOT = ["-u", "root"]


def has_ipv6():
    try:
        with socket.socket(socket.AF_INET6) as probe:
            probe.bind(("::1", 0))
    except OSError:
        return False
    return True


needs_ipv6 = pytest.mark.skipif(not has_ipv6(), reason="no IPv6 loopback")


def answers_text(address):
    with Client(address) as client:
        return client.ask("version\r\n") == VERSION


def listening(server):
    stats = server.stats("conns")
    return sorted(stats[name.replace("state", "addr")] for name, value in stats.items()
                  if value == "conn_listening")


@pytest.mark.parametrize("words", [
    ["-l", "127.0.0.1,127.0.0.1:OTHER"],
    ["-l", "127.0.0.1;127.0.0.1:OTHER"],
    ["-l", "127.0.0.1:{port}", "-l", "127.0.0.1:OTHER"],
    ["-l", "tag[a]:127.0.0.1,proto[ascii]:tag[b]:127.0.0.1:OTHER"],
])
def test_several_addresses(start, free_port, words):
    other = free_port()
    server = start(*(word.replace("OTHER", str(other)) for word in words))
    assert listening(server) == sorted(f"tcp:{HOST}:{port}" for port in (server.port, other))
    assert answers_text(server.address) and answers_text((HOST, other))


@needs_ipv6
@pytest.mark.parametrize("host", ["::1", "[::1]", "[::1]:{port}"])
def test_ipv6(start, host):
    server = start("-l", f"{host},{HOST}")
    assert f"tcp6:[::1]:{server.port}" in listening(server)
    assert answers_text(("::1", server.port))


def test_host_name(start):
    server = start("-l", "localhost")
    assert f"tcp:{HOST}:{server.port}" in listening(server)


@pytest.mark.parametrize("words", [
    ["-l", HOST, "-l", HOST],
    ["-l", f"{HOST},{HOST}:{{port}}", "-U", "{port}"],
    ["-l", f"localhost,{HOST},localhost"],
])
def test_an_address_that_is_named_twice_is_served_once(start, words):
    server = start(*words)
    assert listening(server).count(f"tcp:{HOST}:{server.port}") == 1
    assert answers_text(server.address) and "warning" not in server.log()


@pytest.mark.unsanitized
@pytest.mark.parametrize("how", ["absent", "disabled"])
def test_with_ipv6_off_the_other_addresses_are_served(start, free_port, how):
    env = preloading("no_ipv6") | {"IPV6": how}
    for entries in f"{HOST},::1", f"[::1],{HOST}":
        server = start("-l", entries, env=env)
        assert listening(server) == [f"tcp:{HOST}:{server.port}"]
        assert f"not listening on tcp6:[::1]:{server.port}: IPv6 is off" in server.log()
    assert "warning" not in start("-l", "localhost", env=env).log()

    alone = subprocess.run([HEARTH, *AS_ROOT, "-l", "::1", "-p", str(free_port())], env=env,
                           capture_output=True, text=True, timeout=TIMEOUT)
    assert alone.returncode == os.EX_OSERR and "cannot listen on tcp6:[::1]" in alone.stderr


def test_an_address_that_the_machine_lacks_is_named(free_port):
    result = run_hearth(*AS_ROOT, "-l", f"{HOST},203.0.113.1", "-p", free_port())
    assert result.returncode == os.EX_OSERR and "cannot listen on tcp:203.0.113.1" in result.stderr


def test_each_listener_has_its_own_protocol(start, free_port):
    text, binary = (HOST, free_port()), (HOST, free_port())
    server = start("-B", "ascii", "-l", f"proto[negotiating]:{HOST},{HOST}:{text[1]},"
                                        f"proto[binary]:{HOST}:{binary[1]}")
    for address in server.address, binary:
        with Client(address) as client:
            client.expect(BINARY_NOOP, b"\x81\x0a")
    assert answers_text(server.address)
    with Client(text) as client:
        assert b"ERROR" in client.ask(BINARY_NOOP + b"\r\n")
    with Client(binary) as client:
        client.send("version\r\n" * 4)
        assert b"VERSION" not in client.read_to_close()


@pytest.mark.parametrize("entry, complaint", [
    ("127.0.0.1:http", "port"),
    ("127.0.0.1:65536", "port"),
    ("[::1", "]"),
    ("proto[proxy]:127.0.0.1", "proto[ascii]"),
    ("notls:127.0.0.1", "-Z"),
])
def test_bad_address_is_named(entry, complaint):
    result = run_hearth(*AS_ROOT, "-l", entry)
    assert result.returncode == os.EX_USAGE
    [line] = result.stderr.splitlines()
    assert f"-l {entry}" in line and complaint in line


def test_port_in_use_is_named(server):
    result = run_hearth(*AS_ROOT, "-l", HOST, "-p", server.port)
    assert result.returncode == os.EX_OSERR
    assert f"{HOST}:{server.port}: Address already in use" in result.stderr


def test_nothing_to_listen_on_is_refused():
    result = run_hearth(*AS_ROOT, "-l", HOST, "-p", 0)
    assert result.returncode == os.EX_USAGE and "nothing to listen on" in result.stderr


def test_port_file_names_the_ports_that_the_system_chose(start, tmp_path):
    path = tmp_path / "ports"
    server = start("-l", f"{HOST}:{{port}},{HOST}", "-p", -1, "-U", -1,
                   env={"MEMCACHED_PORT_FILENAME": str(path)})
    rows = [line.split(": ") for line in poll(lambda: path.exists() and path.read_text())
            .splitlines()]
    assert [kind for kind, _ in rows] == ["TCP INET", "TCP INET", "UDP INET", "UDP INET"]
    assert int(rows[0][1]) == server.port != int(rows[1][1])
    assert answers_text((HOST, int(rows[1][1])))
    assert os.listdir(tmp_path) == ["ports"]


@pytest.mark.parametrize("words, mode", [([], 0o700), (["-a", "0666"], 0o666)])
def test_unix_socket(start, tmp_path, words, mode):
    path = tmp_path / "s"
    server = start("-s", path, *words)
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert listening(server) == [f"unix:{path}"]
    client = server.connect()
    client.set("large", b"v" * 900_000)
    assert client.get("large") == b"v" * 900_000
    server.stop()
    assert not path.exists()


def test_stopping_leaves_a_successors_socket_alone(start, tmp_path):
    path = tmp_path / "s"
    old = start("-s", path)
    new = start("-s", path, "-v")
    poll(lambda: "listening on" in new.log())
    old.stop()
    assert answers_text(path)


def test_a_file_in_the_sockets_place_is_kept(tmp_path):
    path = tmp_path / "notes"
    path.write_text("precious")
    result = run_hearth(*AS_ROOT, "-s", path)
    assert result.returncode != 0 and "not a socket" in result.stderr
    assert path.read_text() == "precious"
