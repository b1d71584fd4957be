"""Runs Hearth nodes behind twemproxy on loopback, as packaging/nutcracker.yml lays them out.

A node that stops is started again: warm after `kill PID`, and empty after `kill -9 PID`. Ctrl-C
stops everything and keeps nothing. Any other option goes to each node, as in `-m 256`.
"""

import argparse
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONFIGURATION = ROOT / "packaging/nutcracker.yml"
HOST = "127.0.0.1"
PORT_IN_CONFIGURATION = re.compile(rf"(?<={re.escape(HOST)}:)\d+")  # the proxy's, then the nodes'
STATS_PORT = 22222
POLL_SECONDS = 0.02
PATIENCE_SECONDS = 60


class ClusterError(Exception):
    pass


def say(message: str) -> None:
    print(f"cluster: {message}", file=sys.stderr, flush=True)


class Member:
    """A node or the proxy."""

    def __init__(self, name: str, port: int, command: Sequence[object]) -> None:
        self.name = name
        self.port = port
        self._command = [str(word) for word in command]
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """Returns once it accepts connections."""
        try:
            self._process = subprocess.Popen(self._command, stdin=subprocess.DEVNULL)
        except OSError as error:
            raise ClusterError(f"cannot run {self._command[0]}: {error.strerror}") from None
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self._accepts():
            if self.ending() or time.monotonic() > deadline:
                raise ClusterError(f"{self.name} did not start")
            time.sleep(POLL_SECONDS)
        say(f"{self.name} is on {HOST}:{self.port}, pid {self._process.pid}")

    def ending(self) -> str | None:
        """How it ended, if it has."""
        if not self._process or (status := self._process.poll()) is None:
            return None
        return f"exited with status {status}" if status >= 0 else f"was ended by signal {-status}"

    def stop(self) -> None:
        if not self._process:
            return
        self._process.terminate()
        try:
            self._process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def _accepts(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self.port)) == 0


def make_node(number: int, port: int, binary: Path, options: Sequence[str],
              directory: Path) -> Member:
    name = f"node{number}"
    account = ["-u", "nobody"] if os.geteuid() == 0 else []
    return Member(name, port,
                  [binary, *account, *options, "-l", HOST, "-p", port, "-e", directory / name])


def make_proxy(port: int, node_ports: Sequence[int], stats_port: int, directory: Path) -> Member:
    """twemproxy with the shipped configuration, in which only the ports are changed."""
    ports = iter([port, *node_ports])
    configuration = directory / CONFIGURATION.name
    configuration.write_text(
        PORT_IN_CONFIGURATION.sub(lambda _: str(next(ports)), CONFIGURATION.read_text()))
    program = shutil.which("nutcracker") or "/usr/sbin/nutcracker"
    # Debian's default log and pid file are its service's. With no name, the log goes to stderr.
    return Member("twemproxy", port, [
        program, "--conf-file", configuration, "--stats-addr", HOST, "--stats-port", stats_port,
        "--pid-file", directory / "nutcracker.pid", "--output", "", "--verbose", 4])


def check_ports(options: argparse.Namespace) -> None:
    """Otherwise whoever holds a port would answer for the member that could not have it."""
    wanted = [(options.port, "--port"), (options.stats_port, "--stats-port"),
              *((port, "--node-ports") for port in options.node_ports)]
    with ExitStack() as listeners:
        for port, option in wanted:
            try:
                listeners.enter_context(socket.create_server((HOST, port)))
            except OSError as error:
                raise ClusterError(f"cannot listen on {HOST}:{port}: {os.strerror(error.errno)}; "
                                   f"choose another with {option}") from None


def run(options: argparse.Namespace, node_options: Sequence[str], signals: Sequence[int]) -> None:
    """Serves until something is added to `signals`."""
    check_ports(options)
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hearth-")))
        nodes = [make_node(number, port, options.binary, node_options, directory)
                 for number, port in enumerate(options.node_ports, 1)]
        proxy = make_proxy(options.port, options.node_ports, options.stats_port, directory)
        if os.geteuid() == 0:
            shutil.chown(directory, "nobody")
        for member in *nodes, proxy:
            stack.callback(member.stop)
            member.start()
        say(f"ready, with twemproxy's statistics on {HOST}:{options.stats_port}; Ctrl-C stops it")

        while not signals:
            if ending := proxy.ending():
                raise ClusterError(f"{proxy.name} {ending}")
            for node in nodes:
                if (ending := node.ending()) and not signals:
                    say(f"{node.name} {ending}; starting it again")
                    node.start()
            time.sleep(POLL_SECONDS)


def port_number(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 1 << 16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    port, *node_ports = map(int, PORT_IN_CONFIGURATION.findall(CONFIGURATION.read_text()))
    parser = argparse.ArgumentParser(prog="./dev cluster", description=__doc__, allow_abbrev=False,
                                     formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("-p", "--port", type=port_number, default=port, help="for clients")
    parser.add_argument("--node-ports", type=port_number, default=node_ports, metavar="PORT",
                        nargs=len(node_ports), help="one for each node")
    parser.add_argument("--stats-port", type=port_number, default=STATS_PORT, metavar="PORT",
                        help="for twemproxy's statistics")
    parser.add_argument("--binary", type=Path, default=ROOT / "build/hearth", help="of the nodes")
    return parser.parse_known_args()


def main() -> int:
    options, node_options = parse_arguments()
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        run(options, node_options, signals)
    except ClusterError as error:
        # Ctrl-C reaches the members too, and one that it ends has not failed.
        if not signals:
            say(str(error))
            return 1
    say("stopped")
    return 0


if __name__ == "__main__":
    sys.exit(main())
