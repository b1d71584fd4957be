"""The engine in process: two threads against one, and what 32 workers would share.

Keys have 20 bytes. Each thread has a core of its own, beside the engine's background threads, and
makes its requests one at a time and then in batches of 32. A get that misses is followed by a set.

The second table counts and times every hold of every lock in a cache of 8 GiB with 32 workers.
Workloads that evict get as many more keys as there is more memory. It needs 10 GiB.
"""

import argparse
import json
import statistics
import subprocess
from dataclasses import dataclass
from typing import Any

from bench import arguments, machine, report
from bench.errors import BenchError

MEMORY_MIB = 256
BATCHES = (1, 32)
MANY_SIZES = "lognormal:224:1.2:100000"
TAKINGS_MAX = 0.01  # of one shared lock, for each request
WORKERS_MIN = 48


@dataclass(frozen=True)
class Workload:
    keys: int
    flags: str
    target: float  # for two threads over one
    evicts: bool = False


WORKLOADS = {
    "uniform": Workload(1_000_000, "--set-percent 10", 1.65),
    "zipf": Workload(1_000_000, "--set-percent 10 --zipf 0.99", 1.6),
    "one-key": Workload(1, "--set-percent 0", 1.6),
    "look-aside": Workload(30_000_000, "--set-percent 0 --zipf 0.9", 1.55, evicts=True),
    "look-aside-sizes": Workload(
        30_000_000, f"--set-percent 0 --zipf 0.9 --sizes {MANY_SIZES}", 1.55, evicts=True
    ),
    "evict": Workload(60_000_000, "--set-percent 100", 1.4, evicts=True),
    "evict-sizes": Workload(
        60_000_000, f"--set-percent 100 --sizes {MANY_SIZES}", 1.4, evicts=True
    ),
}

Lines = list[dict[str, Any]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_workloads(parser, WORKLOADS)
    arguments.add_rounds(parser, rounds=15, turn_seconds=0.15)
    parser.add_argument(
        "--threads", type=arguments.count, default=2, metavar="N",
        help="how many to set against one (default: %(default)s)",
    )
    parser.add_argument(
        "--workers", type=arguments.count_or_zero, default=32, metavar="N",
        help="for the second table; 0 leaves it out (default: %(default)s)",
    )
    arguments.add_memory(parser, 8192)


def run_tool(options: argparse.Namespace, tool: str, workload: Workload, mib: int,
             **flags: object) -> Lines:
    keys = workload.keys * mib // MEMORY_MIB if workload.evicts else workload.keys
    command = [machine.tool(options.build, tool), *workload.flags.split()]
    for flag, value in {"keys": keys, "memory": mib, "threads": options.threads, **flags}.items():
        command += [f"--{flag}", str(value)]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode != 0:
        raise BenchError(finished.stderr.strip() or f"hearth-{tool} failed")
    return [json.loads(line) for line in finished.stdout.splitlines()]


def compare_threads(options: argparse.Namespace) -> dict[tuple[str, int], float]:
    """Prints the first table. Returns each row's requests a second for one of several threads."""
    rows = []
    speeds = {}
    for name in options.workloads:
        report.progress(name)
        workload = WORKLOADS[name]
        lines = run_tool(options, "scaling", workload, min(MEMORY_MIB, options.memory),
                         rounds=options.rounds, seconds=options.seconds)
        for batch in BATCHES:
            rounds = [line for line in lines if line["batch"] == batch]
            alone, shared, distance = (
                statistics.median(line[field] for line in rounds)
                for field in ("alone", "shared", "distance_ns")
            )
            gain, ceiling = (
                statistics.median(line[team] / line["alone"] for line in rounds)
                for team in ("shared", "separate")
            )
            speeds[name, batch] = shared / options.threads
            target = report.against(f"{workload.target:g}", gain >= workload.target)
            rows.append([
                name, str(batch), report.figure(alone), report.figure(shared), f"{gain:.2f}",
                f"{ceiling:.2f}", f"{distance:.0f}", target if options.threads == 2 else "",
            ])
    report.table(["Workload", "Batch", "One thread", f"{options.threads} threads", "Speed-up",
                  "Ceiling", "Distance ns", "Target"], rows)
    report.paragraph(
        f"Requests a second, as medians of {options.rounds} rounds of {options.seconds:g} s. The "
        "ceiling is the speed-up with a cache for each thread. Distance is how long one core takes "
        "to see the other's write: far more if they share no cache."
    )
    return speeds


def time_shared_locks(options: argparse.Namespace, speeds: dict[tuple[str, int], float]) -> None:
    rows = []
    for name in options.workloads:
        report.progress(f"{name}, with {options.workers} workers")
        for line in run_tool(options, "contention", WORKLOADS[name], options.memory,
                             workers=options.workers, seconds=10 * options.seconds):
            takings = line["takings"] / line["requests"]
            held_ns = line["held_ns"] / line["requests"]
            workers = 1e9 / speeds[name, line["batch"]] / max(held_ns, 1e-3)
            rows.append([
                name, str(line["batch"]), line["most_taken"], f"{100 * takings:.3f}",
                line["longest_held"], f"{held_ns:.3f}", f"{workers:,.0f}",
                report.against(f"1 and {WORKERS_MIN}",
                               takings <= TAKINGS_MAX and workers >= WORKERS_MIN),
            ])
    report.table(["Workload", "Batch", "Most taken", "In 100 requests", "Longest held",
                  "ns a request", "Workers", "Target"], rows)
    report.paragraph(
        f"With {options.workers} workers and -m {options.memory}. A lock counts as shared unless "
        "one worker takes it more than all others together. Workers is how many, each as fast as "
        "one of the threads above, would keep the longest-held lock busy all the time."
    )


def run(options: argparse.Namespace) -> None:
    report.heading("Scaling in process", options)
    speeds = compare_threads(options)
    if options.workers > 0:
        time_shared_locks(options, speeds)
