"""Starting, watching and stopping the servers that are measured."""

import argparse
import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from bench import commits, machine
from bench.errors import BenchError

NO_CACHE = "no-cache"
TIMEOUT_SECONDS = 20
# memcached decides once a second whether to double its hash table.
QUIET_SECONDS = 1.1
QUIET_CPU_SHARE = 0.02


@dataclass(frozen=True)
class Setup:
    """How to start a server."""

    memory_mib: int = 1024
    threads: int = 1
    pinned: bool = True
    flags: Sequence[str] = ()
    value_size: int = 100  # for the no-cache server, which makes its values up


@dataclass(frozen=True)
class Server:
    name: str
    port: int
    process: subprocess.Popen[bytes]

    def connect(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self.port), TIMEOUT_SECONDS)

    def stat(self, name: str) -> int:
        return int(self.stat_text(name))

    def stat_text(self, name: str, group: str = "") -> str:
        with self.connect() as connection, connection.makefile("rb") as reply:
            connection.sendall(f"stats {group}\r\n".encode())
            stats = {}
            while (line := reply.readline().decode()).startswith("STAT "):
                _, key, value = line.split(maxsplit=2)
                stats[key] = value
        if name not in stats:
            raise BenchError(f"{self.name} does not report {name}")
        return stats[name].strip()

    def resident_bytes(self) -> int:
        return machine.kilobyte_field(f"/proc/{self.process.pid}/smaps_rollup", "Rss")

    def cpu_seconds(self) -> float:
        """User and system time of all its threads."""
        clock = ctypes.c_int()
        if ctypes.CDLL(None).clock_getcpuclockid(self.process.pid, ctypes.byref(clock)) != 0:
            raise BenchError(f"cannot read the CPU time of {self.name}")
        return time.clock_gettime(clock.value)

    def pause(self) -> None:
        self.process.send_signal(signal.SIGSTOP)

    def resume(self) -> None:
        self.process.send_signal(signal.SIGCONT)


def settle(lineup: Sequence[Server], quiet_seconds: float = QUIET_SECONDS) -> None:
    """Waits for the background work that loading them left behind."""
    start = quiet_since = time.monotonic()
    while time.monotonic() - quiet_since < quiet_seconds:
        if time.monotonic() - start > TIMEOUT_SECONDS:
            print(f"bench: a server is busy {TIMEOUT_SECONDS} s after loading", file=sys.stderr)
            return
        before = [server.cpu_seconds() for server in lineup]
        time.sleep(0.1)
        if any(s.cpu_seconds() - cpu > 0.1 * QUIET_CPU_SHARE for s, cpu in zip(lineup, before)):
            quiet_since = time.monotonic()


def _source(options: argparse.Namespace, name: str) -> str:
    """A program's name or path, or @COMMIT."""
    return str(options.hearth or options.build / "hearth") if name == "hearth" else name


def _program(options: argparse.Namespace, name: str) -> list[str]:
    source = _source(options, name)
    path = str(commits.binary(source, options.build)) if commits.is_named(source) else source
    return [machine.program(path), *(options.hearth_flags if name == "hearth" else [])]


def build_commits(options: argparse.Namespace) -> None:
    """Before anything is measured. Every revision is checked before the first is built."""
    names = [*getattr(options, "servers", []), getattr(options, "hearth", None) or ""]
    named = list(filter(commits.is_named, names))
    for name in named:
        commits.resolve(name)
    for name in named:
        commits.binary(name, options.build)


def command(options: argparse.Namespace, name: str, setup: Setup, port: int) -> list[str]:
    if name == NO_CACHE:
        words = [machine.tool(options.build, "nocache"), "--port", str(port)]
        words += ["--value-size", str(setup.value_size)]
    else:
        words = [*_program(options, name), "-l", "127.0.0.1", "-p", str(port)]
        words += ["-m", str(setup.memory_mib), "-t", str(setup.threads), *setup.flags]
        words += ["-u", "root"] if os.geteuid() == 0 else []
    return machine.pinned(words, machine.SERVER_CORE if setup.pinned else None)


def version(options: argparse.Namespace, name: str) -> str:
    if name == NO_CACHE:
        return "a server with no cache"
    printed = subprocess.run([*_program(options, name), "-V"], capture_output=True, text=True)
    source = _source(options, name)
    origin = f" at commit {commits.resolve(source)[:7]}" if commits.is_named(source) else ""
    return (printed.stdout.strip() or name) + origin


def _wait_until_listening(server: Server) -> None:
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while server.process.poll() is None and time.monotonic() < deadline:
        try:
            server.connect().close()
            return
        except ConnectionRefusedError:
            time.sleep(0.005)
    raise BenchError(f"{server.name} did not start")


@contextmanager
def running(options: argparse.Namespace, name: str, setup: Setup) -> Iterator[Server]:
    """A server that is listening. If the measurement fails, the error gains what it printed."""
    with socket.socket() as reservation, tempfile.TemporaryFile() as log:
        # Bound but not listening: the server can take the port, and nothing else is given it.
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reservation.bind(("127.0.0.1", 0))
        port = reservation.getsockname()[1]
        process = subprocess.Popen(command(options, name, setup, port), stdout=log, stderr=log)
        server = Server(name, port, process)
        try:
            _wait_until_listening(server)
            yield server
        except BenchError as error:
            log.seek(0)
            if printed := log.read().decode(errors="replace").strip():
                raise BenchError(f"{error}\n{name} printed: {printed[-2000:]}") from None
            raise
        finally:
            process.kill()
            process.wait()
