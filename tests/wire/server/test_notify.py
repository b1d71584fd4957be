"""What a service manager is told through NOTIFY_SOCKET."""

import os
import signal
import socket

import pytest
from harness import HOST, TIMEOUT, run_hearth


@pytest.fixture(params=["path", "abstract"])
def manager(request, tmp_path, monkeypatch):
    name = f"{'@' if request.param == 'abstract' else ''}{tmp_path}/notify"
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        listener.settimeout(TIMEOUT)
        yield listener


def told(manager):
    """The next message, but for reports of progress, which only a slow machine gets."""
    while (message := manager.recv(4096).decode()).endswith("so far"):
        pass
    return message.split("\n")


def test_it_is_ready_only_after_the_load_and_busy_during_the_save(start, manager, tmp_path):
    file, busy = tmp_path / "cache", "EXTEND_TIMEOUT_USEC=90000000"
    for steps in [], ["checking", "loading"]:
        server = start("-e", file)
        for step in steps:
            assert told(manager) == [busy, f"STATUS={step} {file}"]
        assert told(manager) == ["READY=1", "STATUS=serving"]
        server.stop()
        assert told(manager) == ["STOPPING=1", "STATUS=stopping"]
        assert told(manager) == [busy, f"STATUS=saving {file}"]


def test_each_reload_is_reported_with_its_outcome(start, manager, tmp_path):
    (users := tmp_path / "a\nMAINPID=1").write_text("ann:one\n")
    server = start("-Y", users)
    assert told(manager) == ["READY=1", "STATUS=serving"]
    server.process.send_signal(signal.SIGHUP)
    assert told(manager) == ["READY=1", "STATUS=serving; reload 1 is done"]
    users.write_text("ann\n")
    server.process.send_signal(signal.SIGHUP)
    _, status = told(manager)
    assert status.startswith("STATUS=serving; reload 2 failed: ") and "line 1 has no ':'" in status


def test_a_failed_start_or_a_check_is_never_ready(start, manager):
    server = start()
    assert told(manager)[0] == "READY=1"
    words = ["-u", "root", "-l", HOST, "-p", server.port]
    assert run_hearth(*words).returncode == os.EX_OSERR
    assert run_hearth(*words, "--check").returncode == os.EX_OK
    server.stop()
    assert told(manager)[0] == "STOPPING=1"


def test_a_manager_that_is_gone_is_only_a_warning(start, tmp_path):
    server = start(env={"NOTIFY_SOCKET": f"{tmp_path}/absent"})
    server.connect().set("a", "1")
    server.stop()
    assert "cannot notify the service manager" in server.log()
