"""The process as an init system sees it: signals, users, pid files, limits and the log."""

import os
import pwd
import re
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from harness import HEARTH, HOST, Client, in_namespace, needs_namespaces, poll, run_hearth

ROOT = os.geteuid() == 0
NOBODY = pwd.getpwnam("nobody")
HUGE_PAGE_SIZE = "/sys/kernel/mm/transparent_hugepage/hpage_pmd_size"
needs_root = pytest.mark.skipif(not ROOT, reason="only root can change user")
needs_seccomp = pytest.mark.skipif("drop_privileges" not in run_hearth("-h").stdout,
                                   reason="built without seccomp")


def status_of(pid, field, thread=""):
    text = Path(f"/proc/{pid}/task/{thread or pid}/status").read_text()
    return text.split(f"\n{field}:")[1].split("\n")[0].split()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_stops_it_cleanly_with_clients_connected(start, tmp_path, how):
    server = start("-P", tmp_path / "pid")
    server.connect().expect("watch\r\n", "OK\r\n")
    server.connect().send("set half 0 0 100000\r\nabc")
    assert (tmp_path / "pid").read_text() == f"{server.pid}\n"
    server.stop(how)
    assert list(tmp_path.iterdir()) == []
    assert server.log() == f"hearth: listening on tcp:{HOST}:{server.port}\n"


def test_sighup_does_not_stop_it(server, client):
    client.set("a", "1")
    server.process.send_signal(signal.SIGHUP)
    poll(lambda: int(status_of(server.pid, "ShdPnd")[0], 16) == 0)
    assert client.get("a") == b"1"


def test_a_daemon_is_serving_once_the_command_returns(free_port, tmp_path):
    port = free_port()
    words = [HEARTH, "-u", "root", "-l", HOST, "-p", str(port), "-d", "-P", "pid"]
    subprocess.run(words, cwd=tmp_path, capture_output=True, check=True, timeout=20)
    pid = int((tmp_path / "pid").read_text())
    try:
        with Client((HOST, port)) as client:
            assert client.stats()["pid"] == pid == os.getsid(pid)
    finally:
        os.kill(pid, signal.SIGTERM)
    poll(lambda: not (tmp_path / "pid").exists())


def test_a_daemon_that_cannot_start_says_why(server):
    result = run_hearth("-u", "root", "-l", HOST, "-p", server.port, "-d")
    assert result.returncode == os.EX_OSERR and "in use" in result.stderr


def test_an_unwritable_pid_file_is_only_a_warning(start, tmp_path):
    server = start("-P", tmp_path / "absent/pid")
    server.stats()
    assert "cannot write" in server.log()


@needs_root
def test_root_must_name_a_user_that_exists():
    assert run_hearth("-l", HOST).returncode == os.EX_USAGE
    assert run_hearth("-l", HOST, "-u", "no such user").returncode == os.EX_NOUSER


@needs_root
@pytest.mark.unsanitized
@pytest.mark.parametrize("flag, user, group", [("-unobody", NOBODY.pw_uid, NOBODY.pw_gid),
                                               ("-u 11211", 11211, 11211)])
def test_root_becomes_the_user_before_writing_files(start, open_folder, flag, user, group):
    server = start(flag, "-P", open_folder / "pid", "-s", open_folder / "socket",
                   extra_groups=[0, 4])
    server.stats()
    for thread in os.listdir(f"/proc/{server.pid}/task"):
        assert status_of(server.pid, "Uid", thread) == [str(user)] * 4
        assert status_of(server.pid, "Gid", thread) == [str(group)] * 4
        assert status_of(server.pid, "Groups", thread) == []
    assert [path.stat().st_uid for path in open_folder.iterdir()] == [user, user]


@needs_root
@needs_namespaces
@pytest.mark.unsanitized
@pytest.mark.parametrize("groups", [[], [4]])
def test_root_becomes_the_user_where_it_may_not_leave_its_groups(start, groups):
    # Only a process outside the namespace may map more users than one.
    script = '''
        (until [ $(readlink /proc/$$/ns/user) != $(readlink /proc/self/ns/user) ]
         do sleep 0.01; done
         echo deny >/proc/$$/setgroups
         echo 0 0 65536 >/proc/$$/gid_map; echo 0 0 65536 >/proc/$$/uid_map) &
        exec unshare --user sh -c 'until [ $(id -u) = 0 ]; do sleep 0.01; done; exec "$@"' - "$@"'''
    server = start("-u", "nobody", under=["sh", "-c", script, "sh"], extra_groups=groups)
    server.stats()
    assert status_of(server.pid, "Uid") == [str(NOBODY.pw_uid)] * 4
    assert ("supplementary groups" in server.log()) == bool(groups)


@pytest.mark.unsanitized
def test_others_than_root_ignore_the_user(start, open_folder):
    copy = shutil.copy(HEARTH, open_folder)
    server = start("-u", "no such user", binary=copy, user=NOBODY.pw_uid if ROOT else None)
    assert server.stats()["pid"] == server.pid


def test_the_descriptor_limit_is_raised_to_fit(start):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    server = start("-c", 500,
                   preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, hard)))
    clients = [server.connect() for _ in range(200)]
    clients[-1].set("a", "1")
    assert resource.prlimit(server.pid, resource.RLIMIT_NOFILE)[0] > 500


def test_a_descriptor_limit_that_cannot_be_met_is_a_warning(start):
    server = start("-c", 1 << 30)
    server.stats()
    assert "descriptors, but the limit" in server.log()


def test_core_dumps_are_allowed_on_request(start):
    hard = resource.getrlimit(resource.RLIMIT_CORE)[1]
    server = start("-r", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, hard)))
    assert resource.prlimit(server.pid, resource.RLIMIT_CORE)[0] in (hard, resource.RLIM_INFINITY)


@pytest.mark.unsanitized
def test_locked_memory_is_still_taken_and_returned_as_needed(start):
    server = start("-k", "-m", 128)
    client = server.connect()
    client.set("first", "x")
    if "-k has no effect" in server.log():
        pytest.skip("this user may not lock memory")
    assert status_of(server.pid, "VmLck")[0] != "0" and server.rss() < 32 << 20
    for i in range(100):
        client.set(f"key{i}", bytes(1000000))
    client.expect("cache_memlimit 8\r\n", "OK\r\n")
    poll(lambda: server.rss() < 32 << 20)


def test_a_blocked_stderr_stalls_neither_clients_nor_the_exit(start, cleanup):
    unread, stderr = os.pipe()
    cleanup.callback(os.close, unread)
    server = start("-vv", stderr=stderr)
    os.close(stderr)
    client = server.connect()
    client.expect(f"get {'k' * 250}\r\n" * 2000, "END\r\n" * 2000)
    assert client.stats("hearth")["log_lines_dropped"] > 0
    server.stop()


def test_with_stderr_closed_no_socket_takes_its_place(start):
    server = start("-vv", preexec_fn=lambda: os.closerange(0, 3))
    server.connect().expect("get a\r\n", "END\r\n")
    assert os.readlink(f"/proc/{server.pid}/fd/2") == "/dev/null"


def start_up_log(folder, words, setup="true"):
    """Runs a server in namespaces of its own, which have no network, until it is ready."""
    command = ["unshare", "-rnm", "sh", "-c", f'{setup} && exec "$@"', "sh", HEARTH, "-uroot", "-v"]
    with subprocess.Popen([*command, *words], cwd=folder, stderr=subprocess.PIPE) as process:
        log = b""
        while (line := process.stderr.readline()) and b"is ready" not in line:
            log += line
        process.terminate()
    assert process.returncode == 0, log
    return log.decode()


@needs_namespaces
def test_listening_everywhere_with_no_login_is_one_warning(tmp_path):
    (tmp_path / "users").write_text("a:b\n")
    assert start_up_log(tmp_path, []).count("no authentication") == 1
    assert "no authentication" not in start_up_log(tmp_path, ["-Y", "users"])


@needs_namespaces
def test_more_memory_than_the_cgroup_allows_is_a_warning(tmp_path):
    (tmp_path / "memory").mkdir()
    for name in "memory.max", "memory/memory.limit_in_bytes":
        (tmp_path / name).write_text(f"{100 << 20}\n")
    setup = "mount --bind . /sys/fs/cgroup"
    for words, fitting in (["-m101"], 80), (["-m100"], 80), (["-m81"], 80), (["-m80", "-t9"], 77):
        log = start_up_log(tmp_path, words, setup)
        assert "cgroup's memory limit is 100 MiB" in log and f"fits is -m {fitting}\n" in log
    assert "cgroup" not in start_up_log(tmp_path, ["-m80"], setup)


@needs_namespaces
@pytest.mark.skipif(not Path(HUGE_PAGE_SIZE).exists(), reason="the kernel has no huge pages")
@pytest.mark.parametrize("megabytes, asked_for", [(2, True), (32, False), (512, False)])
def test_huge_pages_are_asked_for_only_if_they_are_small(start, tmp_path, megabytes, asked_for):
    (tmp_path / "size").write_text(f"{megabytes << 20}\n")
    server = start("-u", 0, under=in_namespace(f"mount --bind {tmp_path}/size {HUGE_PAGE_SIZE}"))
    client = server.connect()
    for key in range(20):
        client.set(f"{key}", bytes(1_000_000))
    flags = re.findall("VmFlags:(.*)", Path(f"/proc/{server.pid}/smaps").read_text())
    assert any("hg" in each.split() for each in flags) == asked_for


@needs_seccomp
@pytest.mark.unsanitized
def test_a_filtered_server_serves_reloads_and_shuts_down(start, tmp_path):
    users = tmp_path / "users"
    users.write_text("a:1\n")
    server = start("-o", "drop_privileges", "-A", "-m", 16, "-Y", users, "-P", tmp_path / "pid")
    client = server.connect()
    client.set("login", "a 1")
    for thread in os.listdir(f"/proc/{server.pid}/task"):
        assert status_of(server.pid, "Seccomp", thread) == ["2"]

    for i in range(50):
        client.set(f"key{i}", bytes(500000))
    assert client.get("key49") == bytes(500000)
    client.expect("cache_memlimit 8\r\n", "OK\r\n")
    assert "tcp:127.0.0.1" in str(client.stats("conns"))

    users.write_text("a:2\n")
    server.process.send_signal(signal.SIGHUP)
    poll(lambda: "reloaded" in server.log())
    client.send("shutdown\r\n")
    server.stop(how=None)
    assert not (tmp_path / "pid").exists()
