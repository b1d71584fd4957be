"""The flash tier beside memcached's extstore, at its defaults and tuned, and beside fio.

Each server has one core and -t 1. It is given five times -m at full speed, and then read at
random. Before each turn its file is dropped from the page cache. About a minute.
"""

import argparse
import dataclasses
import json
import os
import statistics
import subprocess
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from bench import arguments, machine, report, servers
from bench.generator import Generator, Result, Stream
from bench.machine import MIB

FILL = 5  # times -m
TUNED = ("ext_threads=10,ext_max_sleep=10000,slab_automove_freeratio=0.10,ext_recache_rate=0,"
         "ext_item_age=0")
# The program and its further options. Ratios are to the first.
CONTENDERS: dict[str, tuple[str, list[str]]] = {
    "extstore, tuned": ("memcached", ["-o", TUNED]),
    "extstore": ("memcached", []),
    "hearth": ("hearth", []),
}
WORKLOADS = {
    "small": Stream(value_sizes=1000, multiget=16),
    "large": Stream(value_sizes=32 * 1024, multiget=4),
}


@dataclass
class Entrant:
    name: str
    server: servers.Server
    file: Path
    fill: Result
    kept: int
    turns: list[Result] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_workloads(parser, WORKLOADS)
    arguments.add_hearth(parser)
    arguments.add_memory(parser, 64)
    arguments.add_rounds(parser, rounds=15, turn_seconds=0.3)
    parser.add_argument("--folder", type=Path, metavar="DIR",
                        help="on the disk to be measured (default: the temporary folder)")


def enter(options: argparse.Namespace, stack: ExitStack, name: str, stream: Stream,
          file: Path) -> Entrant:
    program, flags = CONTENDERS[name]
    path = f"ext_path={file}:{max(2 * FILL * options.memory, 512)}m"
    setup = servers.Setup(options.memory, flags=["-o", path, *flags])
    report.progress(f"filling {name}")
    server = stack.enter_context(servers.running(options, program, setup))
    fill = Generator(options.build).fill(server, stream)
    servers.settle([server], quiet_seconds=0.3)
    entrant = Entrant(name, server, file, fill, server.stat("curr_items"))
    server.pause()
    return entrant


def take_turn(options: argparse.Namespace, entrant: Entrant, stream: Stream, seed: int) -> None:
    with entrant.file.open("rb") as file:
        os.fdatasync(file)
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    entrant.server.resume()
    entrant.turns += Generator(options.build).run(
        entrant.server, stream, seconds=options.seconds, seed=seed)
    entrant.server.pause()


def fio_reads_per_second(options: argparse.Namespace, file: Path, stream: Stream) -> float:
    """Of the part that has been written: the rest would be read as zeros, without the disk."""
    block = -(-int(stream.value_sizes) // 4096) * 4096
    command = [machine.program("fio"), "--name=limit", f"--filename={file}", "--readonly",
               "--rw=randread", "--direct=1", "--ioengine=io_uring", f"--bs={block}",
               f"--iodepth={stream.connections * stream.multiget}", "--time_based",
               f"--size={(FILL - 2) * options.memory}m", "--output-format=json",
               f"--runtime={int(options.seconds * 5000)}ms"]
    finished = subprocess.run(machine.pinned(command, machine.SERVER_CORE), capture_output=True)
    return float(json.loads(finished.stdout)["jobs"][0]["read"]["iops"] if finished.stdout else 0)


def hit_rate(result: Result) -> float:
    return result.hits / result.seconds


def row(entrant: Entrant, baseline: Entrant, stream: Stream) -> list[str]:
    sets = entrant.fill.keys_per_cpu_second
    lost = 1 - entrant.kept / stream.keys
    cells = [entrant.name, f"{lost:.1%}", report.figure(sets),
             f"{sets / baseline.fill.keys_per_cpu_second:.2f}"]
    # What is left after a great loss is mostly in memory, and says little of the disk.
    if lost > 0.5:
        return [*cells, "", ""]
    ratios = [hit_rate(own) / hit_rate(base) for own, base in zip(entrant.turns, baseline.turns)]
    return [*cells, report.figure(statistics.median(map(hit_rate, entrant.turns))),
            f"{statistics.median(ratios):.2f}"]


def measure(options: argparse.Namespace, stream: Stream) -> list[list[str]]:
    size = int(stream.value_sizes)
    stream = dataclasses.replace(stream, keys=FILL * options.memory * MIB // size)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=options.folder)))
        lineup = [enter(options, stack, name, stream, folder / str(number))
                  for number, name in enumerate(CONTENDERS)]
        for number in range(1, options.rounds + 1):
            report.progress(f"round {number} of {options.rounds}")
            for entrant in lineup:
                take_turn(options, entrant, stream, number)
        limit = fio_reads_per_second(options, lineup[-1].file, stream)
    rows = [row(entrant, lineup[0], stream) for entrant in lineup]
    rows.append(["fio", "", "", "", report.figure(limit), ""])
    return [[f"{size:,}" if cells is rows[0] else "", *cells] for cells in rows]


def run(options: argparse.Namespace) -> None:
    report.heading(f"Flash at -m {options.memory}", options)
    rows = [cells for name in options.workloads for cells in measure(options, WORKLOADS[name])]
    report.table(["Value bytes", "Server", "Lost", "Sets per CPU second", "Ratio of sets",
                  "Hits a second", "Ratio of hits"], rows, labels=2)
