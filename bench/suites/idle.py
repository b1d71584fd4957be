"""What a server costs while nothing happens: empty, with 10,000 idle connections, and full.

The server has its default threads and -m 64. Each connection has made one request. Memory is
the process's RSS, so the kernel's share of a socket is left out. About 40 seconds.
"""

import argparse
import time
from contextlib import ExitStack

from bench import arguments, machine, report, servers
from bench.errors import BenchError
from bench.generator import Generator, Stream
from bench.machine import MIB

MEMORY_MIB = 64
SPARE_DESCRIPTORS = 1000
CPU_TARGET = 0.002
CONNECTION_TARGET_BYTES = 1024


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_servers(parser)
    parser.add_argument(
        "-t", "--seconds", type=arguments.seconds, default=4, metavar="S",
        help="how long to watch each state (default: %(default)s)",
    )
    parser.add_argument(
        "--connections", type=arguments.count, default=10_000, metavar="N",
        help="how many to leave idle (default: %(default)s)",
    )


def watch(options: argparse.Namespace, server: servers.Server, state: str) -> list[str]:
    """A row of the table, but for its last two cells."""
    report.progress(f"{server.name}: {state}")
    time.sleep(options.seconds / 4)  # for the work that the last requests left behind
    cpu, start = server.cpu_seconds(), time.monotonic()
    time.sleep(options.seconds)
    share = (server.cpu_seconds() - cpu) / (time.monotonic() - start)
    target = report.against(f"{CPU_TARGET:.1%}", share < CPU_TARGET)
    return [
        server.name, state, f"{server.resident_bytes() / MIB:.1f}", f"{share:.3%}",
        target if server.name == "hearth" else "",
    ]


def watch_connections(options: argparse.Namespace, server: servers.Server) -> list[str]:
    before = server.resident_bytes()
    with ExitStack() as stack:
        for _ in range(options.connections):
            connection = stack.enter_context(server.connect())
            connection.sendall(b"get absent\r\n")
            if (reply := connection.recv(100)) != b"END\r\n":
                raise BenchError(f"{server.name} answered a new connection with {reply!r}")
        row = watch(options, server, f"{options.connections:,} connections")
        each = (server.resident_bytes() - before) / options.connections
    target = report.against(f"{CONNECTION_TARGET_BYTES:,}", each < CONNECTION_TARGET_BYTES)
    return [*row, f"{each:,.0f}", target if server.name == "hearth" else ""]


def run(options: argparse.Namespace) -> None:
    descriptors = options.connections + SPARE_DESCRIPTORS
    machine.require_descriptors(descriptors + SPARE_DESCRIPTORS)
    report.heading("Idle", options)
    setup = servers.Setup(MEMORY_MIB, threads=4, pinned=False, flags=["-c", str(descriptors)])
    rows = []
    for name in options.servers:
        with servers.running(options, name, setup) as server:
            rows.append([*watch(options, server, "empty"), "", ""])
            rows.append(watch_connections(options, server))
        with servers.running(options, name, setup) as server:
            Generator(options.build).fill(server, Stream(keys=MEMORY_MIB * MIB // 100, ttl=3600))
            servers.settle([server])
            rows.append([*watch(options, server, "full"), "", ""])
    headings = ["Server", "State", "RSS MiB", "Share of a core", "Target"]
    report.table([*headings, "Bytes per connection", "Target"], rows, labels=2)
