"""Starts real servers on loopback, and talks to them in raw bytes."""

import contextlib
import os
import re
import signal
import socket
import ssl
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pytest

ROOT = Path(__file__).resolve().parents[2]
HEARTH = Path(os.environ.get("HEARTH_BINARY", ROOT / "build/hearth")).absolute()
MEMCACHED = Path("/usr/bin/memcached")
SANITIZED = HEARTH.exists() and re.search(b"__[at]san_init", HEARTH.read_bytes()) is not None
HOST = "127.0.0.1"
TIMEOUT = 60.0  # only a failing test waits this long

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|runtime error:")

needs_namespaces = pytest.mark.skipif("os.system('unshare -rnm true 2>/dev/null') != 0",
                                      reason="this user may not create namespaces")

T = TypeVar("T")
Address = tuple[str, int] | str | Path
Stats = dict[str, Any]


def poll(probe: Callable[[], T], timeout: float = TIMEOUT) -> T:
    """Calls `probe` until it returns something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := probe()):
        assert time.monotonic() < deadline, f"still {result!r} after {timeout} s"
        time.sleep(0.005)
    return result


def as_bytes(data: str | bytes) -> bytes:
    return data.encode() if isinstance(data, str) else data


def preloading(mock: str) -> dict[str, str]:
    """The environment in which a server meets one of tests/mocks."""
    return {"LD_PRELOAD": str(HEARTH.parent / f"mock_{mock}.so")}


def in_namespace(setup: str) -> list[str]:
    """A command to run a server `under`, as root, with the mounts that a script has made."""
    return ["unshare", "-rm", "sh", "-c", f'{setup}; exec "$@"', "sh"]


def strace(log: Path, *expressions: str) -> list[str]:
    """A command to run a server `under`. It traces every thread, and the server keeps its pid."""
    return ["strace", "-Dfq", "-o", str(log), *(f"-e{each}" for each in expressions)]


def reserve_port() -> socket.socket:
    """Binds a free port without listening on it.

    While the socket is open the kernel gives that port to nobody who asks for a free one, yet a
    server that sets SO_REUSEADDR can listen on it.
    """
    holder = socket.socket()
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind((HOST, 0))
    return holder


class Client:
    """One connection. It takes str or bytes, adds nothing to them, and returns bytes."""

    def __init__(self, address: Address, tls: ssl.SSLContext | None = None) -> None:
        if isinstance(address, tuple):
            self.socket = socket.create_connection(address, TIMEOUT)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        else:
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.settimeout(TIMEOUT)
            self.socket.connect(str(address))
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
        self._unread = bytearray()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.socket.close()

    def send(self, data: str | bytes) -> None:
        self.socket.sendall(as_bytes(data))

    def read(self, length: int) -> bytes:
        while len(self._unread) < length:
            self._receive_or_fail()
        data = bytes(self._unread[:length])
        del self._unread[:length]
        return data

    def read_until(self, ending: str | bytes) -> bytes:
        """Returns everything up to and including `ending`."""
        ending = as_bytes(ending)
        start = 0
        while (found := self._unread.find(ending, start)) < 0:
            start = max(0, len(self._unread) - len(ending))
            self._receive_or_fail()
        return self.read(found + len(ending))

    def read_line(self) -> bytes:
        return self.read_until(b"\n")

    def read_to_close(self) -> bytes:
        """Waits for the server to close the connection, and returns what came before that."""
        while self._receive():
            pass
        return self.read(len(self._unread))

    def ask(self, request: str | bytes, until: str | bytes = b"\n") -> bytes:
        self.send(request)
        return self.read_until(until)

    def expect(self, request: str | bytes, reply: str | bytes) -> None:
        """Sends `request`, and fails as soon as what comes back departs from `reply`."""
        self.send(request)
        reply = as_bytes(reply)
        while len(self._unread) < len(reply) and reply.startswith(self._unread[:4096]):
            self._receive_or_fail()
        assert bytes(self._unread[:len(reply)]) == reply, f"in reply to {request[:200]!r}"
        self.read(len(reply))

    def set(self, key: str | bytes, value: str | bytes, ttl: int = 0) -> None:
        value = as_bytes(value)
        request = b"set %b 0 %d %d\r\n%b\r\n" % (as_bytes(key), ttl, len(value), value)
        self.expect(request, "STORED\r\n")

    def get(self, key: str | bytes) -> bytes | None:
        header = self.ask(b"get %b\r\n" % as_bytes(key))
        if header == b"END\r\n":
            return None
        assert header.startswith(b"VALUE %b " % as_bytes(key))
        value = self.read(int(header.split()[3]))
        assert self.read(7) == b"\r\nEND\r\n"
        return value

    def stats(self, group: str = "") -> Stats:
        """Returns `stats <group>` by name. Whole numbers become ints; the rest stay strings."""
        self.send(f"stats {group}".strip() + "\r\n")
        stats: Stats = {}
        while (line := self.read_line().decode()) != "END\r\n":
            assert line.startswith("STAT "), line
            _, name, value = line.removesuffix("\r\n").split(" ", 2)
            stats[name] = int(value) if re.fullmatch(r"-?\d+", value) else value
        return stats

    def _receive(self) -> bool:
        try:
            data = self.socket.recv(1 << 18)
        except ConnectionResetError:
            return False
        except TimeoutError:
            raise AssertionError(f"timed out after {bytes(self._unread[-500:])!r}") from None
        self._unread += data
        return bool(data)

    def _receive_or_fail(self) -> None:
        if not self._receive():
            raise ConnectionError(f"closed after {bytes(self._unread[-500:])!r}")


class Server:
    """A running server. Tests get one from the fixtures in conftest.py.

    It listens on a free loopback port, unless `arguments` hold -l or -s. In them, "{port}" stands
    for that port. It is ready once it has accepted and closed a connection to `address`, by
    default that port or the -s path. `under` is a command to run it under, and `popen` goes to
    subprocess.Popen.
    """

    def __init__(self, arguments: Sequence[object] = (), binary: Path = HEARTH,
                 env: Mapping[str, str] | None = None, address: Address | None = None,
                 under: Sequence[str] = (), **popen: Any) -> None:
        self._holder = reserve_port()
        self.port: int = self._holder.getsockname()[1]
        words = [str(word).replace("{port}", str(self.port)) for word in arguments]
        self.address: Address = address or (HOST, self.port)
        if "-s" in words:
            self.address = address or words[words.index("-s") + 1]
        else:
            words = ["-p", str(self.port), *([] if "-l" in words else ["-l", HOST]), *words]
        if os.geteuid() == 0:
            words = ["-u", "root", *words]

        self._log = tempfile.TemporaryFile("a+b")
        self._clients: list[Client] = []
        self._stopped = False
        popen = {"stdin": subprocess.DEVNULL, "stdout": self._log, "stderr": self._log, **popen}
        self.process = subprocess.Popen([*under, str(binary), *words],
                                        env={**os.environ, **(env or {})}, **popen)
        self.pid = self.process.pid
        try:
            poll(self._accepts)
        except BaseException:
            self.process.kill()
            raise

    def connect(self, tls: ssl.SSLContext | None = None) -> Client:
        """Opens a connection, which is closed when the server stops."""
        self._clients.append(Client(self.address, tls))
        return self._clients[-1]

    def stats(self, group: str = "") -> Stats:
        with Client(self.address) as client:
            return client.stats(group)

    def log(self) -> str:
        """Everything printed so far."""
        size = os.fstat(self._log.fileno()).st_size
        return os.pread(self._log.fileno(), size, 0).decode(errors="replace")

    def rss(self, peak: bool = False) -> int:
        """Resident memory in bytes: now, or the most that there has been."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split("VmHWM:" if peak else "VmRSS:")[1].split()[0]) * 1024

    def stop(self, how: signal.Signals | None = signal.SIGTERM, status: int = 0) -> None:
        """Sends a signal, if given. Fails on another exit status, or on a sanitizer's report."""
        if self._stopped:
            return
        self._stopped = True
        try:
            if how:
                self.process.send_signal(how)
            self.process.wait(TIMEOUT)
        finally:
            self.process.kill()
            self.process.wait()
            self._holder.close()
            for client in self._clients:
                client.close()
        log = self.log()
        assert not SANITIZER_REPORT.search(log), log
        assert self.process.returncode == status, log

    def _accepts(self) -> bool:
        assert self.process.poll() is None, f"the server did not start:\n{self.log()}"
        try:
            probe = Client(self.address)
        except (ConnectionError, FileNotFoundError):
            return False
        # The kernel accepts for a server that is still starting. A close shows that it is serving,
        # and leaves no connection behind to be counted in a test.
        with probe:
            with contextlib.suppress(OSError):  # it has been reset already
                probe.socket.shutdown(socket.SHUT_WR)
            probe.read_to_close()
        return True


def run_hearth(*arguments: object) -> "subprocess.CompletedProcess[str]":
    """Runs the binary with exactly these arguments, for those that make it exit by itself."""
    result = subprocess.run([str(HEARTH), *map(str, arguments)], stdin=subprocess.DEVNULL,
                            capture_output=True, text=True, timeout=TIMEOUT)
    assert not SANITIZER_REPORT.search(result.stderr), result.stderr
    return result
