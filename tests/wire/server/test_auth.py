"""Logging in with -Y and -S. The file's format is in tests/unit/server/auth/test_passwords.c."""

import hmac
import os
import signal
import socket
import subprocess

import pytest
from harness import HOST, Client, in_namespace, needs_namespaces, poll, run_hearth
from packets import GET, STAT, request, response

LIST_MECHANISMS, START, STEP = 0x20, 0x21, 0x22
OK, NOT_FOUND, DENIED, CONTINUE = 0x00, 0x01, 0x20, 0x21

needs_sasl = pytest.mark.skipif("sasl" not in run_hearth("-h").stdout, reason="built without SASL")


@pytest.fixture
def users(tmp_path):
    path = tmp_path / "users"
    path.write_bytes(b"\xef\xbb\xbfann:one\r\n\r\nbob:two words")
    return path


@pytest.fixture
def start_sasl(start, tmp_path):
    """Its sasldb has the user cy, with the password `three`."""
    def start_server(*words, settings="", **variables):
        database = tmp_path / "sasldb"
        subprocess.run(["/usr/sbin/saslpasswd2", "-p", "-c", "-a", "memcached", "-f", database,
                        "cy"], input=b"three", check=True)
        (tmp_path / "memcached.conf").write_text(f"sasldb_path: {database}\n{settings}")
        return start("-S", *words, env={"SASL_CONF_PATH": str(tmp_path), **variables})
    return start_server


def logs_in(client, token):
    return client.ask(f"set any 0 0 {len(token)}\r\n{token}\r\n") == b"STORED\r\n"


def ask(client, opcode, key=b"", value=b""):
    """Returns the status and the value."""
    client.send(request(opcode, key, value=value))
    _, status, _, value = response(client)
    return status, value


def logs_in_plain(client, user, password):
    return ask(client, START, b"PLAIN", f"\0{user}\0{password}".encode())[0] == OK


def test_nothing_is_served_before_a_login(start, users):
    client = start("-Y", users, "-A").connect()
    for line in "get a", "stats", "watch", "shutdown", "lru_crawler metadump all", "mg a v":
        client.expect(line + "\r\n", "CLIENT_ERROR unauthenticated\r\n")
    assert not logs_in(client, "ann two")
    assert logs_in(client, "bob two words")
    stats = client.stats()
    assert (stats["auth_cmds"], stats["auth_errors"], stats["curr_items"]) == (2, 1, 0)


def test_a_binary_listener_is_no_way_round_a_password(start, users):
    client = start("-Y", users, "-l", f"proto[binary]:{HOST}").connect()
    assert ask(client, STAT)[0] == DENIED


def test_sighup_replaces_the_passwords_unless_the_file_is_bad(start, users):
    server = start("-Y", users)
    early = server.connect()
    assert logs_in(early, "ann one")

    users.write_text("ann:new\n")
    server.process.send_signal(signal.SIGHUP)
    poll(lambda: logs_in(server.connect(), "ann new"))
    assert not logs_in(server.connect(), "ann one")
    assert early.get("a") is None

    users.write_text("ann:newer\nbob\n")
    server.process.send_signal(signal.SIGHUP)
    poll(lambda: "line 2 has no ':'" in server.log())
    assert logs_in(server.connect(), "ann new")


@pytest.mark.parametrize("content, message", [("ann:one\nbob:two \n", "line 2 has a space"),
                                              ("", "no user:password line"),
                                              (None, "No such file")])
def test_a_bad_file_stops_start_up(users, content, message):
    users.unlink() if content is None else users.write_text(content)
    result = run_hearth("-u", "root", "-l", HOST, "-Y", users)
    assert result.returncode != os.EX_OK and message in result.stderr


@needs_sasl
def test_sasl_plain_against_a_sasldb(start_sasl):
    server = start_sasl(settings="mech_list: plain\n")
    client = server.connect()
    assert ask(client, LIST_MECHANISMS) == (OK, b"PLAIN")
    assert not logs_in_plain(client, "cy", "wrong")
    assert logs_in_plain(client, "cy", "three")
    assert ask(client, GET, b"a")[0] == NOT_FOUND
    assert ask(server.connect(), GET, b"a")[0] == DENIED


@needs_sasl
@needs_namespaces
@pytest.mark.parametrize("directory", ["sasl", "sasl2", "sasl/memcached.conf",
                                       "sasl2/memcached.conf"])
def test_sasl_finds_its_settings_wherever_memcached_does(start, tmp_path, directory):
    (tmp_path / "etc" / directory).mkdir(parents=True)
    (tmp_path / "etc" / directory / "memcached.conf").write_text("mech_list: cram-md5\n")
    client = start("-S", "-u", 0, under=in_namespace(f"mount --bind {tmp_path}/etc /etc")).connect()
    assert ask(client, LIST_MECHANISMS) == (OK, b"CRAM-MD5")


@needs_sasl
def test_sasl_settings_are_never_passed_over_in_silence(start, tmp_path):
    server = start("-S", env={"SASL_CONF_PATH": str(tmp_path)})
    assert "found no memcached.conf in SASL_CONF_PATH" in server.log()

    (tmp_path / "memcached.conf").touch(mode=0)
    under = ["setpriv", "--bounding-set=-all"] if os.geteuid() == 0 else []
    with pytest.raises(AssertionError, match="cannot read .*memcached.conf: Permission denied"):
        start("-S", under=under, env={"SASL_CONF_PATH": str(tmp_path)})


@needs_sasl
def test_sasl_with_a_challenge(start_sasl):
    client = start_sasl(settings="mech_list: cram-md5\n").connect()
    for password, outcome in (b"wrong", DENIED), (b"three", OK):
        status, challenge = ask(client, START, b"CRAM-MD5")
        assert status == CONTINUE
        answer = b"cy " + hmac.new(password, challenge, "md5").hexdigest().encode()
        assert ask(client, STEP, b"CRAM-MD5", answer)[0] == outcome


@needs_sasl
@pytest.mark.parametrize("settings", ["", "mech_list: anonymous external plain\n"])
def test_sasl_admits_nobody_without_a_password(start_sasl, settings):
    client = start_sasl(settings=settings).connect()
    assert b"ANONYMOUS" not in ask(client, LIST_MECHANISMS)[1]
    for mechanism in b"ANONYMOUS", b"EXTERNAL", b"PLAIN\0", b"PLAIN", b"X" * 30:
        assert ask(client, START, mechanism, b"cy")[0] == DENIED
    assert ask(client, STEP, b"PLAIN", b"\0cy\0three")[0] == DENIED
    assert ask(client, GET, b"a")[0] == DENIED


@needs_sasl
def test_sasl_with_a_password_file(start_sasl, users):
    client = start_sasl(MEMCACHED_SASL_PWDB=str(users)).connect()
    assert ask(client, LIST_MECHANISMS) == (OK, b"PLAIN")
    assert logs_in_plain(client, "ann", "one") and logs_in_plain(client, "bob", "two words")
    assert not logs_in_plain(client, "ann", "on") and not logs_in_plain(client, "ann@other", "one")

    users.write_text(f"ann@{socket.gethostname()}:new\n")
    assert logs_in_plain(client, "ann", "new") and not logs_in_plain(client, "ann", "one")


@needs_sasl
def test_a_text_listener_is_no_way_round_sasl(start_sasl):
    with Client(start_sasl("-l", f"proto[ascii]:{HOST}").address) as client:
        assert not logs_in(client, "cy three")
        assert b"STAT" not in client.ask("stats\r\n")


@needs_sasl
@pytest.mark.unsanitized
@pytest.mark.skipif("drop_privileges" not in run_hearth("-h").stdout, reason="built without it")
def test_sasl_works_under_the_seccomp_filter(start_sasl):
    assert logs_in_plain(start_sasl("-o", "drop_privileges").connect(), "cy", "three")
