"""How long --warm-from takes to copy memcached's items, and what a client feels meanwhile.

Keys have 20 bytes and values 100. A copy is timed from the server's start until its state is done,
alone and beside a client. The client sends one request at a time, 10% of them sets, either back to
back or with pauses: during the copy, and then for a second more to find its usual latency.

The source stands for another machine, but competes here for the same cores. So the client sends
every other request to a bystander, a server that copies nothing, to show what that alone costs.
"""

import argparse
import dataclasses
import random
import socket
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bench import arguments, machine, report, servers
from bench.errors import BenchError
from bench.generator import Generator, Stream
from bench.machine import MIB

ITEM_BYTES = 220  # room for an item in either server
TARGET_SECONDS_PER_MILLION = 3
TARGET_SHARE_OF_SOURCE = 0.8
TARGET_P99_RATIO = 2
POLL_SECONDS = 0.05
PAUSES = {"back to back": 0, "1 ms apart": 0.0005}  # between two requests, one to each server


@dataclass(frozen=True)
class Copy:
    seconds: float
    source_seconds: float  # of CPU. Its dump and its gets follow each other, on one thread each.
    p99_usual: float = 0
    p99_copying: float = 0
    p99_bystander: float = 0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_hearth(parser)
    parser.add_argument(
        "--items", type=arguments.counts, default=[1_000_000, 10_000_000], metavar="LIST",
        help="how many the source has; clients run with the first (default: 1000000,10000000)",
    )
    parser.add_argument(
        "-r", "--rounds", type=arguments.count, default=3, metavar="N",
        help="how often to measure each (default: %(default)s)",
    )


def time_request(connection: socket.socket, chooser: random.Random, items: int) -> float:
    key = b"key:%016x" % chooser.randrange(items)
    is_set = chooser.random() < 0.1
    request = b"set %b 0 0 100\r\n%100b\r\n" % (key, key) if is_set else b"get %b\r\n" % key
    started = time.perf_counter()
    connection.sendall(request)
    reply = connection.recv(1000)
    microseconds = (time.perf_counter() - started) * 1e6
    if not reply.endswith(b"STORED\r\n" if is_set else b"END\r\n"):
        raise BenchError(f"the reply to {request[:40]!r} was {reply[:40]!r}")
    return microseconds


def p99s(
    lineup: Sequence[servers.Server], items: int, pause: float, goes_on: Callable[[], bool]
) -> list[float]:
    """Asks the servers in turn for as long as `goes_on`, and returns a figure for each."""
    chooser = random.Random(0)
    connections = [server.connect() for server in lineup]
    times: list[list[float]] = [[] for _ in lineup]
    while not times[0] or goes_on():
        until = time.monotonic() + POLL_SECONDS
        while time.monotonic() < until:
            for connection, its_times in zip(connections, times):
                its_times.append(time_request(connection, chooser, items))
                if pause:
                    time.sleep(pause)
    for connection in connections:
        connection.close()
    return [sorted(its_times)[len(its_times) * 99 // 100] for its_times in times]


def is_copying(server: servers.Server) -> bool:
    return server.stat_text("warm_state", "hearth") == "copying"


def check_copy(server: servers.Server, items: int) -> None:
    state = server.stat_text("warm_state", "hearth")
    copied, skipped = (int(server.stat_text(f"warm_{kind}_items", "hearth"))
                       for kind in ("copied", "skipped"))
    if state != "done" or copied + skipped != items:
        raise BenchError(f"the copy is {state} after {copied + skipped:,} of {items:,} items")


def copy_once(
    options: argparse.Namespace, source: servers.Server, setup: servers.Setup, items: int,
    pause: float | None,
) -> Copy:
    warming = dataclasses.replace(setup, flags=[f"--warm-from=127.0.0.1:{source.port}"])
    with servers.running(options, "hearth", setup) as bystander:
        started, source_cpu = time.monotonic(), source.cpu_seconds()
        with servers.running(options, "hearth", warming) as server:
            if pause is not None:
                during = p99s([server, bystander], items, pause, lambda: is_copying(server))
            while is_copying(server):
                time.sleep(POLL_SECONDS / 5)
            copy = Copy(time.monotonic() - started, source.cpu_seconds() - source_cpu)
            check_copy(server, items)
            if pause is None:
                [read] = Generator(options.build).run(server, Stream(keys=items), seconds=0.1)
                if read.misses:
                    raise BenchError(f"{read.misses:,} gets missed after the copy")
                return copy
            end = time.monotonic() + min(copy.seconds, 1)
            usual = p99s([server, bystander], items, pause, lambda: time.monotonic() < end)
    return Copy(copy.seconds, copy.source_seconds, usual[0], *during)


def row(items: int, client: str, copies: list[Copy]) -> list[str]:
    columns: list[Sequence[float]] = list(zip(*map(dataclasses.astuple, copies)))
    median = Copy(*(statistics.median(column) for column in columns))
    allowed = max(TARGET_SECONDS_PER_MILLION * items / 1e6,
                  median.source_seconds / TARGET_SHARE_OF_SOURCE)
    targets = [report.against(f"{report.figure(allowed)} s", median.seconds <= allowed)]
    if median.p99_usual:
        targets.append(report.against(f"{TARGET_P99_RATIO}× p99",
                                      median.p99_copying <= TARGET_P99_RATIO * median.p99_usual))
    figures = [report.figure(figure) if figure else "" for figure in dataclasses.astuple(median)]
    return [f"{items:,}", client, *figures, "; ".join(targets)]


def measure(options: argparse.Namespace, items: int) -> list[list[str]]:
    setup = servers.Setup(max(64, items * ITEM_BYTES // MIB), pinned=False)
    machine.require_memory(2 * setup.memory_mib * MIB)
    clients: dict[str, float | None] = {"none": None}
    if items == options.items[0]:
        clients.update(PAUSES)
    rows = []
    with servers.running(options, "memcached", setup) as source:
        report.progress(f"filling memcached with {items:,} items")
        Generator(options.build).fill(source, Stream(keys=items))
        servers.settle([source])
        for client, pause in clients.items():
            report.progress(f"copying {items:,} items; client: {client}")
            copies = [copy_once(options, source, setup, items, pause)
                      for _ in range(options.rounds)]
            rows.append(row(items, client, copies))
    return rows


def run(options: argparse.Namespace) -> None:
    options.servers = ["memcached", "hearth"]
    report.heading("Warming from memcached", options)
    rows = [row for items in options.items for row in measure(options, items)]
    headings = ["Items", "Client", "Copy s", "Source's CPU s", "Usual p99 µs", "Copying p99 µs"]
    report.table([*headings, "Bystander's p99 µs", "Target"], rows, labels=2)
    report.paragraph(
        f"Medians of {options.rounds} rounds. The time allowed is {TARGET_SECONDS_PER_MILLION} s a "
        f"million, or that in which the source would be {TARGET_SHARE_OF_SOURCE:.0%} busy."
    )
