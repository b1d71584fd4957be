"""--check: it passes what would start, fails what would not, and disturbs nothing."""

import os
import pwd
import subprocess

import pytest
from harness import HOST, run_hearth

NOBODY = pwd.getpwnam("nobody").pw_uid
HELP = run_hearth("-h").stdout
pytestmark = pytest.mark.skipif("--http" not in HELP or "ssl_key" not in HELP,
                                reason="built without HTTP or TLS")
needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can change user")


@pytest.fixture
def folder(open_folder, monkeypatch):
    """The working directory, with a key, a password file and a directory that are their owner's."""
    monkeypatch.chdir(open_folder)
    subprocess.run("openssl req -x509 -newkey ed25519 -nodes -subj /CN=a -keyout key -out key;"
                   "echo ann:one >users; echo ann >bad; mkdir shut; chmod go= key users shut",
                   shell=True, check=True, capture_output=True)
    return open_folder


def contents(folder):
    return {path: (path.lstat().st_ino, path.lstat().st_ctime_ns)
            for path in [folder, *folder.rglob("*")]}


@pytest.mark.parametrize("where", ["network", "unix"])
def test_it_passes_beside_the_server_and_changes_nothing(start, folder, free_port, monkeypatch,
                                                         where):
    port = free_port()
    place = ["-s", "socket"] if where == "unix" else ["-l", HOST, "-p", port, "-U", port]
    words = ["-u", "root", *place, "-e", "cache", "-P", "pid", f"--http={HOST}:{free_port()}"]
    server = start(*words, address="socket" if where == "unix" else (HOST, port))
    server.connect().set("a", "1")
    monkeypatch.setenv("MEMCACHED_PORT_FILENAME", "ports")

    def assert_passes(*more):
        before = contents(folder)
        result = run_hearth(*words, "--check", "-d", *more)
        assert (result.returncode, result.stderr) == (0, "hearth: the check has passed\n")
        assert contents(folder) == before
        return result.stdout.splitlines()

    addresses = ["unix:socket"] if where == "unix" else [f"tcp:{HOST}:{port}", f"udp:{HOST}:{port}"]
    plan = [f"user {os.geteuid()}", *(f"listen {address}" for address in addresses)]
    assert assert_passes() == [*plan, "save cache"]
    assert server.connect().get("a") == b"1"
    server.stop()
    assert assert_passes() == [*plan, "save cache"]
    assert assert_passes("--no-save") == plan


@pytest.mark.parametrize("line, message", [
    ("-Z -o ssl_chain_cert=absent", "absent"),
    ("-Z -o ssl_chain_cert=key,ssl_key=users", "users"),
    ("-Y bad", "line 1 has no ':'"),
    ("-l mtls:127.0.0.1", "-l"),
    ("-s users", "is not a socket"),
    ("-s absent/socket", "No such file"),
    ("-e absent/cache", "No such file"),
    ("-e shut", "not a regular file"),
    ("--http=9150", "expected an address and a port"),
    ("--http=127.0.0.1:{port}", "127.0.0.1:{port}"),
    *(pytest.param(*case, marks=[needs_root, pytest.mark.unsanitized]) for case in [
        ("-u nobody -e shut/cache", "Permission denied"),
        ("-u nobody -s shut/socket", "Permission denied"),
        ("-u nobody -e users", "Operation not permitted"),
        ("-u no-such-user", "no user named"),
    ]),
])
def test_it_fails_where_start_up_does(folder, free_port, line, message):
    folder.chmod(0o1777)
    port = free_port()
    words = ["-u", "root", "-l", HOST, "-p", port, *line.format(port=port).split()]
    for result in run_hearth(*words, "--check"), run_hearth(*words):
        assert result.returncode >= os.EX_USAGE and message.format(port=port) in result.stderr


@needs_root
@pytest.mark.unsanitized
def test_it_warns_of_files_that_the_user_cannot_reach(folder, free_port):
    result = run_hearth("-u", "nobody", "-l", HOST, "-p", free_port(), "-Z", "-o",
                        "ssl_chain_cert=key", "-Y", "users", "-P", "shut/pid", "--check")
    assert result.returncode == 0 and result.stdout.startswith(f"user {NOBODY}\n")
    for warning in f"user {NOBODY} cannot read key", "cannot read users", "cannot write shut/pid":
        assert warning in result.stderr
