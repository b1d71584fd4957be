"""Runs the image's unpacked root under systemd-nspawn, as a strict container runtime would."""

import contextlib
import ctypes
import json
import os
import resource
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from harness import HOST, TIMEOUT, Client, poll


@contextlib.contextmanager
def network_of(pid: int) -> Iterator[None]:
    """Sockets that are made meanwhile belong to that process's network."""
    setns = ctypes.CDLL(None).setns
    with open("/proc/thread-self/ns/net") as ours, open(f"/proc/{pid}/ns/net") as theirs:
        assert setns(theirs.fileno(), 0) == 0
        try:
            yield
        finally:
            assert setns(ours.fileno(), 0) == 0


class Container:
    """Read-only, as the image's user and PID 1, with a network of its own and no io_uring.

    `bundle` is what `umoci unpack` made. `volumes` maps paths inside to paths outside.
    """

    def __init__(self, bundle: Path, scratch: Path, arguments: Sequence[str],
                 volumes: Mapping[str, Path] = {}, env: Sequence[str] = ()) -> None:
        given = json.loads((bundle / "config.json").read_text())["process"]
        _, descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)
        (scratch / "config.json").write_text(json.dumps({
            "ociVersion": "1.0.0",
            "root": {"path": str(bundle / "rootfs"), "readonly": True},
            "process": {"user": given["user"], "cwd": "/", "noNewPrivileges": True,
                        "args": [*given["args"], *arguments], "env": [*given["env"], *env],
                        "rlimits": [{"type": "RLIMIT_NOFILE", "soft": 1024, "hard": descriptors}]},
        }))
        for inside in volumes:  # a runtime makes these before the root is read-only
            (bundle / "rootfs" / inside.lstrip("/")).mkdir(parents=True, exist_ok=True)
        self._log = scratch / "log"
        with open(self._log, "w") as log:
            self._nspawn = subprocess.Popen(
                ["systemd-nspawn", f"--oci-bundle={scratch}", "--machine=hearth", "--quiet",
                 "--register=no", "--keep-unit", "--private-network", "--console=pipe",
                 "--read-only", "--system-call-filter=~io_uring_setup",
                 *(f"--bind={outside}:{inside}" for inside, outside in volumes.items())],
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            poll(self._is_listening)
        except BaseException:
            self._nspawn.terminate()
            raise
        self.pid = int(subprocess.check_output(["pgrep", "--parent", str(self._nspawn.pid)]))

    def log(self) -> str:
        return self._log.read_text()

    def connect(self, port: int = 11211) -> Client:
        with network_of(self.pid):
            return Client((HOST, port))

    def stop(self) -> None:
        if self._nspawn.poll() is None:
            os.kill(self.pid, signal.SIGTERM)
        assert self._nspawn.wait(TIMEOUT) == 0, self.log()

    def _is_listening(self) -> bool:
        assert self._nspawn.poll() is None, self.log()
        return "hearth: listening on" in self.log()
