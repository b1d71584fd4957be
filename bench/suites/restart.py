"""The time and memory that a warm restart (-e) takes.

Keys have 20 bytes and values 100. The cache is filled, saved, restored and read back: once with
the items in the order they were stored, and once after random traffic has shuffled the queues.
Saving is timed from the signal to the exit, and loading from the start to the first reply.
"""

import argparse
import dataclasses
import os
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from bench import arguments, machine, report, servers
from bench.errors import BenchError
from bench.generator import Generator, Stream
from bench.machine import MIB

TARGET_ITEMS = 10_000_000
TARGET_SECONDS = 5
SAMPLE_SECONDS = 0.02
READ_BACK_SECONDS = 0.5
SHUFFLE = Stream(connections=4, depth=64, set_percent=10)


@dataclass
class Phase:
    seconds: float = 0
    peak_bytes: int = 0  # resident memory and the file's space together


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_servers(parser, ["hearth"])
    arguments.add_memory(parser, 1600)
    parser.add_argument(
        "--items", type=arguments.count, default=TARGET_ITEMS, metavar="N",
        help="how many to store (default: %(default)s)",
    )
    parser.add_argument(
        "--directory", type=Path, default=Path("/dev/shm"), metavar="PATH",
        help="where to put the file (default: %(default)s)",
    )
    parser.add_argument(
        "--shuffle-seconds", type=arguments.seconds, default=10, metavar="S",
        help="how long the random traffic lasts (default: %(default)s)",
    )


def footprint(pid: int, directory: str) -> int:
    """Looks at the server's descriptors, since a file that is being loaded has no name."""
    total = 0
    with suppress(OSError):  # the process, or a descriptor, has just gone
        total += int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
        for descriptor in Path(f"/proc/{pid}/fd").iterdir():
            if os.readlink(descriptor).startswith(directory):
                total += descriptor.stat().st_blocks * 512
    return total


@contextmanager
def watching(server: servers.Server, directory: str, since: float) -> Iterator[Phase]:
    phase, done = Phase(), threading.Event()

    def sample() -> None:
        while not done.wait(SAMPLE_SECONDS):
            phase.peak_bytes = max(phase.peak_bytes, footprint(server.process.pid, directory))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield phase
        phase.seconds = time.monotonic() - since
    finally:
        done.set()
        sampler.join()


def measure(options: argparse.Namespace, name: str, directory: str, shuffled: bool) -> list[str]:
    file = Path(directory, "cache")
    setup = servers.Setup(options.memory, flags=["-e", str(file)])
    generator = Generator(options.build)
    traffic = dataclasses.replace(SHUFFLE, keys=options.items)

    with servers.running(options, name, setup) as server:
        report.progress(f"{name}: filling")
        generator.fill(server, traffic)
        if shuffled:
            generator.run(server, traffic, seconds=options.shuffle_seconds)
        items, resident = server.stat("curr_items"), server.resident_bytes()
        report.progress(f"{name}: saving")
        with watching(server, directory, time.monotonic()) as saving:
            server.process.terminate()
            if server.process.wait() != 0 or not file.exists():
                raise BenchError(f"{name} did not save its cache")
    file_bytes = file.stat().st_size

    report.progress(f"{name}: loading")
    started = time.monotonic()
    with servers.running(options, name, setup) as server:
        with watching(server, directory, started) as loading:
            restored = server.stat("curr_items")
        generator.run(server, traffic, seconds=READ_BACK_SECONDS)

    row = ["shuffled" if shuffled else "as stored", f"{items:,}", f"{restored:,}"]
    sizes = [resident, file_bytes, saving.peak_bytes, loading.peak_bytes]
    row += [f"{size / MIB:,.0f}" for size in sizes]
    row += [f"{saving.seconds:.2f}", f"{loading.seconds:.2f}"]
    if options.items == TARGET_ITEMS:
        met = max(saving.seconds, loading.seconds) <= TARGET_SECONDS and restored == TARGET_ITEMS
        return [*row, report.against(f"{TARGET_SECONDS} s each", met)]
    return [*row, "none"]


def run(options: argparse.Namespace) -> None:
    if not options.directory.is_dir():
        raise BenchError(f"{options.directory} is not a directory")
    machine.require_memory(options.memory * MIB * 12 // 10)
    report.heading(f"Restarting -m {options.memory}, in {options.directory}", options)
    for name in options.servers:
        rows = []
        for shuffled in (False, True):
            with tempfile.TemporaryDirectory(dir=options.directory.resolve()) as directory:
                rows.append(measure(options, name, directory, shuffled))
        report.paragraph(f"### {name}")
        headings = ["Order", "Items", "Restored", "RSS MiB", "File MiB", "Saving peak MiB"]
        report.table([*headings, "Loading peak MiB", "Save s", "Load s", "Target"], rows)
    report.paragraph("A peak is resident memory plus the file's space, which on tmpfs is memory.")
