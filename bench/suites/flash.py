"""The flash tier beside memcached's extstore, at its defaults and tuned, and beside fio.

Each server has one core and -t 1. All but the traces take about two minutes.

`small` and `large` give it eight times -m at full speed, and then read the oldest three quarters
at random, which have left memory. Before each turn its file is dropped from the page cache, and a
turn is so short that few keys come twice in it: memcached would find those in the page cache.
`stubs` moves every value to flash, and weighs the chunks and the hash table that are left.
`wear` reads and overwrites keys at random until the file has been written over several times.
Each TRACE is replayed with values of 4,000 bytes: 100 keys are read, and those that missed stored.
"""

import argparse
import dataclasses
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bench import arguments, machine, replay, report, servers, traces
from bench.errors import BenchError
from bench.generator import Generator, Result, Stream
from bench.machine import MIB

FILL = 8  # times -m
COLD = 6  # times -m: the part of that which is read
FIO_EVERY = 5  # rounds, since a disk's speed drifts
TUNED = ("ext_threads=10,ext_max_sleep=10000,slab_automove_freeratio=0.10,ext_recache_rate=0,"
         "ext_item_age=0")
# The program and its further options. Ratios are to the first.
CONTENDERS: dict[str, tuple[str, list[str]]] = {
    "extstore, tuned": ("memcached", ["-o", TUNED]),
    "extstore": ("memcached", []),
    "hearth": ("hearth", []),
}
SPEEDS = {
    "small": Stream(value_sizes=1000, multiget=16),
    "large": Stream(value_sizes=32 * 1024, multiget=4),
}
VALUE_SIZE = 4000  # for wear and for the traces
WEAR_PERCENTS = (40, 60, 80, 120)  # of the file, that all the keys' values would fill
WEAR_LAPS = 4


@dataclass(frozen=True)
class Sizes:
    """In MiB."""

    memory: int
    file: int
    page: int = 64


# The file has room for two fifths of the keys of a trace with 80,000, and is in 16 pages.
CRAMPED = Sizes(memory=16, file=128, page=8)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("traces", nargs="*", type=Path, metavar="TRACE")
    arguments.add_workloads(parser, [*SPEEDS, "stubs", "wear", "traces"])
    arguments.add_hearth(parser)
    arguments.add_memory(parser, 64)
    arguments.add_rounds(parser, rounds=30, turn_seconds=0.1)
    parser.add_argument("--folder", type=Path, metavar="DIR",
                        help="on the disk to be measured (default: the temporary folder)")


@contextmanager
def running(options: argparse.Namespace, name: str,
            sizes: Sizes) -> Iterator[tuple[servers.Server, Path]]:
    """One of the contenders, and its file."""
    program, flags = CONTENDERS[name]
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        file = Path(folder) / "flash"
        tier = f"ext_page_size={sizes.page},ext_path={file}:{sizes.file}m"
        setup = servers.Setup(sizes.memory, flags=["-o", tier, *flags])
        with servers.running(options, program, setup) as server:
            yield server, file


def roomy(options: argparse.Namespace) -> Sizes:
    return Sizes(options.memory, max(2 * FILL * options.memory, 512))


def disk_bytes(server: servers.Server, direction: str) -> int:
    """What it has had the disk `read` or `write`, by the kernel's account."""
    account = Path(f"/proc/{server.process.pid}/io").read_text()
    return int(re.findall(rf"^{direction}_bytes: (\d+)", account, re.MULTILINE)[0])


# ---- Items lost, sets, and cold gets ----

@dataclass
class Entrant:
    name: str
    server: servers.Server
    file: Path
    fill: Result
    lost: float
    turns: list[Result] = field(default_factory=list)
    flash_reads: int = 0
    bytes_read: int = 0


def enter(options: argparse.Namespace, stack: ExitStack, name: str, stream: Stream) -> Entrant:
    report.progress(f"filling {name}")
    server, file = stack.enter_context(running(options, name, roomy(options)))
    fill = Generator(options.build).fill(server, stream)
    servers.settle([server], quiet_seconds=0.3)
    entrant = Entrant(name, server, file, fill, 1 - server.stat("curr_items") / stream.keys)
    server.pause()
    return entrant


def take_turn(options: argparse.Namespace, entrant: Entrant, stream: Stream, seed: int) -> None:
    with entrant.file.open("rb") as file:
        os.fdatasync(file)
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    entrant.server.resume()
    entrant.bytes_read -= disk_bytes(entrant.server, "read")
    entrant.turns += Generator(options.build).run(
        entrant.server, stream, seconds=options.seconds, seed=seed)
    entrant.bytes_read += disk_bytes(entrant.server, "read")
    entrant.flash_reads = entrant.server.stat("get_extstore")
    entrant.server.pause()


def fio_reads_per_second(options: argparse.Namespace, file: Path, stream: Stream) -> float:
    """Of the part that has been written: the rest would be read as zeros, without the disk."""
    block = -(-int(stream.value_sizes) // 4096) * 4096
    command = [machine.program("fio"), "--name=limit", f"--filename={file}", "--readonly",
               "--rw=randread", "--direct=1", "--ioengine=io_uring", f"--bs={block}",
               f"--iodepth={stream.connections * stream.multiget}", "--time_based",
               f"--size={COLD * options.memory}m", "--output-format=json",
               f"--runtime={int(options.seconds * 2000)}ms"]
    finished = subprocess.run(machine.pinned(command, machine.SERVER_CORE), capture_output=True)
    return float(json.loads(finished.stdout)["jobs"][0]["read"]["iops"] if finished.stdout else 0)


def hit_rate(result: Result) -> float:
    return result.hits / result.seconds


def speed_row(entrant: Entrant, baseline: Entrant) -> list[str]:
    sets = entrant.fill.keys_per_cpu_second
    cells = [entrant.name, f"{entrant.lost:.1%}", report.figure(sets),
             f"{sets / baseline.fill.keys_per_cpu_second:.2f}"]
    # After a great loss most gets miss, and the rest say little of the disk.
    if max(entrant.lost, baseline.lost) > 0.5:
        return [*cells, "", "", "", ""]
    hits = sum(turn.hits for turn in entrant.turns)
    ratios = [hit_rate(own) / hit_rate(base) for own, base in zip(entrant.turns, baseline.turns)]
    return [*cells, report.figure(statistics.median(map(hit_rate, entrant.turns))),
            f"{statistics.median(ratios):.2f}",
            f"{entrant.flash_reads / hits:.1%}", f"{entrant.bytes_read / hits:,.0f}"]


def speed_rows(options: argparse.Namespace, stream: Stream) -> list[list[str]]:
    size = int(stream.value_sizes)
    written, cold = (dataclasses.replace(stream, keys=times * options.memory * MIB // size)
                     for times in (FILL, COLD))
    with ExitStack() as stack:
        lineup = [enter(options, stack, name, written) for name in CONTENDERS]
        limits = []
        for number in range(1, options.rounds + 1):
            report.progress(f"round {number} of {options.rounds}")
            for entrant in lineup:
                take_turn(options, entrant, cold, number)
            if number % FIO_EVERY == 1:
                limits.append(fio_reads_per_second(options, lineup[-1].file, stream))
    rows = [speed_row(entrant, lineup[0]) for entrant in lineup]
    rows.append(["fio", "", "", "", report.figure(statistics.median(limits)), "", "", ""])
    return [[f"{size:,}" if cells is rows[0] else "", *cells] for cells in rows]


# ---- Memory for an item on flash ----

def ask(server: servers.Server, command: str, last_line: str) -> str:
    with server.connect() as connection, connection.makefile(newline="\r\n") as reply:
        connection.sendall(f"{command}\r\n".encode())
        return "".join(iter(reply.readline, f"{last_line}\r\n"))


def stubs_row(options: argparse.Namespace, name: str) -> list[str]:
    report.progress(f"moving {name}'s values to flash")
    with running(options, name, roomy(options)) as (server, _):
        Generator(options.build).fill(
            server, Stream(value_sizes=1000, keys=FILL * options.memory * MIB // 1000))
        ask(server, "extstore item_age 0", "OK")
        deadline = time.monotonic() + servers.TIMEOUT_SECONDS
        while (items := server.stat("extstore_objects_used")) < server.stat("curr_items") * 0.99:
            if time.monotonic() > deadline:
                raise BenchError(f"{name} keeps values in memory at an ext_item_age of 0")
            time.sleep(0.1)
        slabs = ask(server, "stats slabs", "END")
        sizes, counts = (map(int, re.findall(rf":{stat} (\d+)", slabs))
                         for stat in ("chunk_size", "used_chunks"))
        stubs = sum(size * count for size, count in zip(sizes, counts) if size < 512) / items
        table = server.stat("hash_bytes") / items
    return [name, f"{items:,}", f"{stubs:.1f}", f"{table:.1f}", f"{stubs + table:.1f}"]


# ---- Wear ----

def wear_of(server: servers.Server) -> tuple[int, float]:
    """Bytes that it has written, and bytes of the records that left memory."""
    servers.settle([server], quiet_seconds=0.1)
    records, rewritten, size = (server.stat("extstore_" + name)
                                for name in ("objects_written", "compact_rescues", "bytes_written"))
    return disk_bytes(server, "write"), size * (1 - rewritten / max(records, 1))


def wear_row(options: argparse.Namespace, percent: int) -> list[str]:
    """Only of Hearth: memcached writes to the page cache, which absorbs what is overwritten."""
    report.progress(f"overwriting {percent}% of a file")
    size = CRAMPED.file * MIB
    stream = Stream(depth=8, set_percent=50, value_sizes=VALUE_SIZE,
                    keys=size * percent // 100 // VALUE_SIZE)
    generator = Generator(options.build)
    with running(options, "hearth", CRAMPED) as (server, _):
        generator.fill(server, stream)
        marks, seed = [], 0
        for laps in 2, 2 + WEAR_LAPS:  # the first two bring the log to its steady state
            while server.stat("extstore_bytes_written") < laps * size:
                generator.run(server, stream, seconds=0.2, seed=(seed := seed + 1))
            marks.append(wear_of(server))
    written, admitted = (after - before for before, after in zip(*marks))
    return [f"{percent}%", report.figure(admitted / MIB), f"{written / admitted:.2f}"]


# ---- Misses ----

class FlashPlayer(replay.Player):
    def miss_ratio(self, name: str) -> float:
        report.progress(f"{self.trace.name}: {name}")
        with running(self.options, name, CRAMPED) as (server, _):
            return self._run(port=server.port, depth=replay.WIRE_DEPTH, sizes=VALUE_SIZE).miss_ratio


def misses_rows(options: argparse.Namespace) -> list[list[str]]:
    rows, ratios = [], []
    for trace in map(traces.read, options.traces):
        with replay.player(options, trace) as player:
            *theirs, ours = map(FlashPlayer(options, trace, player.packed_path).miss_ratio,
                                CONTENDERS)
        ratios.append([ours / each for each in theirs])
        rows.append([trace.name, *(f"{each:.2%}" for each in (*theirs, ours)),
                     *(f"{each:.2f}" for each in ratios[-1])])
    means = (f"{statistics.geometric_mean(column):.2f}" for column in zip(*ratios))
    return [*rows, ["geometric mean", *[""] * len(CONTENDERS), *means]]


def run(options: argparse.Namespace) -> None:
    report.heading(f"Flash at -m {options.memory}", options)
    if speeds := [SPEEDS[name] for name in options.workloads if name in SPEEDS]:
        report.table(["Value bytes", "Server", "Lost", "Sets per CPU second", "Ratio of sets",
                      "Hits a second", "Ratio of hits", "From flash", "Disk bytes a hit"],
                     [cells for stream in speeds for cells in speed_rows(options, stream)],
                     labels=2)
    if "stubs" in options.workloads:
        report.table(["Server", "Items on flash", "Chunk bytes", "Table bytes", "Bytes for each"],
                     [stubs_row(options, name) for name in ("extstore, tuned", "hearth")])
    cramped = f"-m {CRAMPED.memory} and a file of {CRAMPED.file} MiB"
    if "wear" in options.workloads:
        report.paragraph(f"Hearth's writes, with {cramped}:")
        report.table(["Values over the file", "MiB admitted", "Bytes written for each"],
                     [wear_row(options, percent) for percent in WEAR_PERCENTS])
    if "traces" in options.workloads and options.traces:
        report.paragraph(f"Misses, with {cramped}:")
        report.table(["Trace", *CONTENDERS, "Over tuned", "Over default"], misses_rows(options))
