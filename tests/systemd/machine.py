"""A Debian system under systemd-nspawn, with a network of its own."""

import shlex
import subprocess
from pathlib import Path

from harness import HOST, poll

BOOT_TIMEOUT = 60


class Machine:
    def __init__(self, root: Path) -> None:
        self.root = root

    def boot(self) -> None:
        self._nspawn = subprocess.Popen(
            ["systemd-nspawn", "--private-network", "--register=no", "--keep-unit", "--boot",
             "--quiet", "--console=passive", f"--directory={self.root}"],
            stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
        self._init = poll(self._find_init, BOOT_TIMEOUT)
        poll(lambda: self.attempt("systemctl is-system-running").stdout.strip()
             in ("running", "degraded"), BOOT_TIMEOUT)

    def halt(self) -> None:
        self._nspawn.terminate()  # which it passes on as a request to power off
        self._nspawn.wait(BOOT_TIMEOUT)

    def reboot(self) -> None:
        self.halt()
        self.boot()

    def attempt(self, script: str) -> "subprocess.CompletedProcess[str]":
        return subprocess.run(
            ["nsenter", "--all", f"--target={self._init}", "bash", "-ec", script],
            env={"PATH": "/usr/sbin:/usr/bin", "DEBIAN_FRONTEND": "noninteractive"},
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            timeout=BOOT_TIMEOUT)

    def run(self, script: str) -> str:
        """Runs a script, which must succeed, and returns all that it printed."""
        result = self.attempt(script)
        assert result.returncode == 0, result.stdout + self.attempt("journalctl -n 30").stdout
        return result.stdout

    def path(self, inside: str) -> Path:
        return Path(f"/proc/{self._init}/root{inside}")

    def ask(self, *lines: str, port: int = 11211, host: str = HOST) -> list[str]:
        """Sends the lines on one connection, once the port is open, and returns the replies."""
        connect = f"exec 3<>/dev/tcp/{host}/{port}"
        poll(lambda: self.attempt(connect).returncode == 0)
        request = shlex.join([*lines, "quit"])
        return self.run(f"{connect}; printf '%s\\r\\n' {request} >&3; cat <&3").splitlines()

    def set(self, value: str, port: int = 11211, host: str = HOST) -> None:
        assert self.ask(f"ms a {len(value)}", value, port=port, host=host) == ["HD"]

    def get(self, port: int = 11211, host: str = HOST) -> str | None:
        reply = self.ask("mg a v", port=port, host=host)
        return None if reply == ["EN"] else reply[1]

    def _find_init(self) -> int:
        assert self._nspawn.poll() is None, "systemd-nspawn did not start"
        found = subprocess.run(["pgrep", "--parent", str(self._nspawn.pid), "--exact", "systemd"],
                               capture_output=True, text=True)
        return int(found.stdout or 0)
