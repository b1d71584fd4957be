"""-e: the cache over a restart, and the file that carries it. See also test_snapshot.c."""

import os
import pwd
import resource
import select
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import HEARTH, HOST, TIMEOUT, in_namespace, needs_namespaces, poll, run_hearth

MIB = 1 << 20
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs to change user")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def file_in_memory(cleanup):
    return Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm")), "cache")


@pytest.fixture
def saved(start, file):
    """The bytes of a file that holds the key "a"."""
    server = start("-e", file)
    server.connect().set("a", "old")
    server.stop()
    return file.read_bytes()


@pytest.fixture
def command(free_port):
    return lambda *words: [*map(str, ["-u", "root", "-l", HOST, "-p", free_port(), *words])]


def names_beside(file):
    return sorted(path.name for path in file.parent.iterdir())


def fill(server, count, size):
    client = server.connect()
    value = b"v" * size
    for key in range(count):
        client.send(b"ms %d %d q\r\n%b\r\n" % (key, size, value))
    client.expect("mn\r\n", "MN\r\n")


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1, "shutdown",
                                 "shutdown graceful"])
def test_each_way_of_stopping_saves(start, file, how):
    server = start("-A", f"-e{file}")
    client = server.connect()
    client.set("a", "1")
    if isinstance(how, str):
        client.send(f"{how}\r\n")
    server.stop(None if isinstance(how, str) else how)
    assert "saved 1 item to" in server.log()
    assert names_beside(file) == ["cache"]
    assert file.stat().st_mode & 0o777 == 0o600

    server = start("-e", file)
    assert server.connect().get("a") == b"1"
    poll(lambda: "restored 1 item from" in server.log())


def test_items_come_back_whole_under_other_settings(start, file):
    large = os.urandom(900_000)
    server = start("-e", file, "-m", 64, "-t", 4)
    client = server.connect()
    client.set("large", large)
    client.expect("ms a 2 F77 T1000 E900\r\nhi\r\n", "HD\r\n")
    client.expect("ms stale 1\r\nx\r\nmd stale I\r\nmg stale\r\n", "HD\r\nHD\r\nHD X W\r\n")
    client.expect("ms /yAB 1 b\r\ny\r\n", "HD\r\n")
    server.stop()

    client = start("-e", file, "-m", 16, "-t", 1, "-f", 1.5).connect()
    assert client.get("large") == large
    client.expect("mg a f c h v\r\n", "VA 2 f77 c900 h0\r\nhi\r\n")
    assert 900 < int(client.ask("mg a t\r\n").removeprefix(b"HD t")) <= 1000
    client.expect("mg stale h\r\n", "HD h1 Z X\r\n")
    client.expect("mg /yAB b k\r\n", "HD k/yAB b\r\n")
    client.expect("ms new 1 c\r\nz\r\n", "HD c901\r\n")


def test_a_flush_just_before_the_stop_holds(start, file, saved):
    server = start("-e", file)
    server.connect().expect("flush_all\r\n", "OK\r\n")
    server.stop()
    assert start("-e", file).stats()["curr_items"] == 0


def test_an_upload_in_progress_is_not_saved(start, file):
    server = start("-e", file)
    server.connect().send(b"set half 0 0 500000\r\n" + b"x" * 250_000)
    poll(lambda: server.stats()["bytes_read"] > 250_000)
    server.stop()
    assert start("-e", file).stats()["curr_items"] == 0


def test_the_file_is_used_once(start, file, saved):
    server = start("-e", file)
    server.connect().expect("mg a v\r\nms a 3\r\nnew\r\n", "VA 3\r\nold\r\nHD\r\n")
    server.stop(signal.SIGKILL, -signal.SIGKILL)
    assert start("-e", file).connect().get("a") is None


@pytest.mark.unsanitized
@pytest.mark.parametrize("call, nth", [("fallocate", 2), ("write", 20), ("fsync", 2)],
                         ids=["loading", "saving", "committing"])
def test_a_kill_leaves_nothing_to_load(start, command, file_in_memory, call, nth):
    server = start("-e", file_in_memory)
    fill(server, 80, 100_000)
    server.stop()

    # The server is told to stop as soon as it is ready, and is killed at the nth such call.
    faults = [f"--inject=rt_sigtimedwait:retval={signal.SIGTERM.value}",
              f"--inject={call}:signal=KILL:when={nth}"]
    traced = subprocess.run(["strace", *faults, HEARTH, *command("-e", file_in_memory)],
                            capture_output=True, timeout=TIMEOUT)
    assert traced.returncode == -signal.SIGKILL
    assert names_beside(file_in_memory) == ["cache.tmp"]

    assert start("-e", file_in_memory).stats()["curr_items"] == 0
    assert file_in_memory.with_suffix(".tmp").stat().st_size == 0


def test_a_failed_start_keeps_the_file(start, file, saved, server):
    finished = run_hearth("-u", "root", "-l", HOST, "-p", server.port, "-e", file)
    assert finished.returncode != 0
    assert file.read_bytes() == saved


def test_bad_files_are_set_aside_and_do_not_pile_up(start, file, saved):
    for content, reason in [
        (saved.replace(b"old", b"odd"), "it is damaged"),
        (saved[:-1], "it is truncated"),
        (saved[:8] + b"\3" + saved[9:], "its format is newer"),
        (b"notes of my own\n", "it is not a file that Hearth saved"),
    ]:
        file.write_bytes(content)
        server = start("-e", file)
        assert server.stats()["curr_items"] == 0
        server.stop()
        assert f"cannot restore from {file}: {reason}" in server.log()
        assert names_beside(file) == ["cache", "cache.bad"]
        assert file.with_suffix(".bad").read_bytes() == content


def test_no_save_overrules_the_file_and_removes_what_was_saved(start, file, saved):
    file.with_suffix(".bad").write_bytes(saved)
    server = start("--no-save", "-e", file)
    assert server.connect().get("a") is None and names_beside(file) == []
    server.connect().set("a", "new")
    server.stop()
    assert names_beside(file) == []


def test_an_empty_file_is_an_empty_cache(start, file):
    file.touch()
    start("-e", file).stop()
    assert names_beside(file) == ["cache"]


def test_memcacheds_own_files_are_set_aside(start, start_memcached, file):
    memcached = start_memcached("-e", file)
    memcached.connect().set("a", "1")
    memcached.stop(signal.SIGUSR1)
    assert names_beside(file) == ["cache", "cache.meta"]

    server = start("-e", file)
    assert server.connect().get("a") is None
    server.stop()
    assert names_beside(file) == ["cache", "cache.bad", "cache.bad.meta"]


@needs_namespaces
@pytest.mark.parametrize("volume, name, count, stays", [("size=4m", "cache", 30, False),
                                                        ("size=4m", "cache", 5, True),
                                                        ("nr_inodes=2", "cache.bad", 5, False)])
def test_a_save_takes_the_room_of_a_bad_file_if_need_be(start, tmp_path, volume, name, count,
                                                        stays):
    (directory := tmp_path / "volume").mkdir()
    server = start("-u", 0, "-e", directory / "cache", under=in_namespace(
        f"mount -t tmpfs -o {volume} none {directory}; yes | head -c 3000000 >{directory}/{name}"))
    fill(server, count, 100_000)
    inside = os.open(f"/proc/{server.pid}/root{directory}", os.O_RDONLY)
    server.stop()
    assert sorted(os.listdir(inside)) == (["cache", "cache.bad"] if stays else ["cache"])
    os.close(inside)
    assert f"saved {count} items" in server.log()
    assert (f"removed {directory}/cache.bad" in server.log()) != stays


@as_root
def test_another_users_file_is_not_trusted(start, file, saved):
    os.chown(file, pwd.getpwnam("nobody").pw_uid, -1)
    server = start("-e", file)
    assert server.connect().get("a") is None
    poll(lambda: "it belongs to another user" in server.log())


def test_a_file_in_use_is_refused(start, command, file):
    server = start("-e", file)
    server.connect().set("a", "1")
    finished = run_hearth(*command("-e", file))
    assert finished.returncode == os.EX_TEMPFAIL
    assert f"{file} is in use by another server" in finished.stderr
    server.stop()
    assert start("-e", file).connect().get("a") == b"1"


def test_a_path_that_cannot_be_written_is_refused(command, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to("elsewhere")
    for name, status, complaint in [
        ("missing/cache", os.EX_CANTCREAT, "No such file or directory"),
        (".", os.EX_USAGE, "is not a regular file"),
        ("pipe", os.EX_USAGE, "is not a regular file"),
        ("link", os.EX_USAGE, "is not a regular file"),
    ]:
        finished = run_hearth(*command("-e", tmp_path / name))
        assert finished.returncode == status
        assert "-e (--memory-file)" in finished.stderr and complaint in finished.stderr
    assert names_beside(tmp_path / "pipe") == ["link", "pipe"]


@as_root
@pytest.mark.unsanitized
def test_the_file_belongs_to_the_user_and_passes_the_sandbox(start, command, file_in_memory):
    sandbox = ["-o", "drop_privileges"] if "drop_privileges" in run_hearth("-h").stdout else []
    words = ["-u", "nobody", *sandbox, "-e", file_in_memory]
    finished = run_hearth(*command(*words))
    assert finished.returncode == os.EX_CANTCREAT and "Permission denied" in finished.stderr

    nobody = pwd.getpwnam("nobody").pw_uid
    os.chown(file_in_memory.parent, nobody, -1)
    server = start(*words)
    fill(server, 50, 100_000)
    server.stop()
    assert file_in_memory.stat().st_uid == nobody
    assert start(*words).stats()["curr_items"] == 50


def test_a_draft_that_was_removed_is_made_again(start, file):
    server = start("-e", file)
    server.connect().set("a", "1")
    file.with_suffix(".tmp").unlink()
    server.stop()
    assert start("-e", file).connect().get("a") == b"1"


def test_a_save_that_runs_out_of_space_is_reported(start, file):
    server = start("-e", file)
    fill(server, 30, 100_000)
    resource.prlimit(server.pid, resource.RLIMIT_FSIZE, (MIB, MIB))
    server.stop(status=os.EX_IOERR)
    assert f"cannot save the cache to {file}: File too large" in server.log()
    assert names_beside(file) == []


def resident(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize()


@pytest.mark.unsanitized
@pytest.mark.parametrize("count, size", [(50_000, 1000), (5000, 10_000), (1, 48 * MIB)])
def test_on_tmpfs_memory_and_file_together_stay_near_the_cache(start, command, file_in_memory,
                                                               count, size):
    words = ["-e", file_in_memory, "-m", 128, "-I", "64m"]
    server = start(*words)
    fill(server, count, size)
    client = server.connect()
    for _ in range(2):  # so that the order of value is not that of memory
        client.send(b"".join(b"mg %d\r\n" % key for key in range(0, count, 3)))
        client.ask("mn\r\n", "MN\r\n")
    # The maintainer may yet touch 16 MiB ahead of need. A second copy would be twice this margin.
    bound = server.rss() + 8 * MIB + 16 * MIB

    # In each sum the part that grows is read first, so that a delay cannot add to it.
    with open(file_in_memory.with_suffix(".tmp"), "rb") as file:
        def space():
            return os.fstat(file.fileno()).st_blocks * 512

        server.process.terminate()
        while server.process.poll() is None:
            assert space() + resident(server.pid) < bound
        server.stop(None)
        assert space() > count * size

        with subprocess.Popen([HEARTH, *command(*words)], stderr=subprocess.PIPE,
                              bufsize=0) as loader:
            def next_line():
                while not select.select([loader.stderr], [], [], 0)[0]:
                    assert resident(loader.pid) + space() < bound
                return loader.stderr.readline()

            try:
                while (line := next_line()).endswith(b"so far\n"):  # a slow load shows progress
                    pass
                assert b"restored %d item" % count in line
                assert resident(loader.pid) + space() < bound
            finally:
                loader.kill()
