"""The engine in process, one thread against two, and how often they take a shared lock.

Threads work in batches of 32 on 20-byte keys and 100-byte values, each on its own core, beside
the engine's background threads. Throughput is by the clock. About 40 seconds.
"""

import argparse
import json
import statistics
import subprocess
from dataclasses import dataclass

from bench import arguments, machine, report
from bench.errors import BenchError


@dataclass(frozen=True)
class Workload:
    flags: str  # of hearth-scaling
    target: float  # for two threads


WORKLOADS = {
    "uniform": Workload("--keys 1000000 --set-percent 10", target=1.8),
    "zipf": Workload("--keys 1000000 --set-percent 10 --zipf 0.99", target=1.7),
    "evict": Workload("--keys 20000000 --set-percent 100 --memory 64", target=1.5),
}


@dataclass(frozen=True)
class Turn:
    threads: int
    requests: int
    seconds: float
    queue_locks: int
    slabs_locks: int
    distance_ns: int

    @property
    def speed(self) -> float:
        return self.requests / self.seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_workloads(parser, WORKLOADS)
    arguments.add_rounds(parser, rounds=15, turn_seconds=0.4)
    parser.add_argument(
        "--threads", type=arguments.count, default=2, metavar="N",
        help="how many to set against one (default: %(default)s)",
    )


def measure(options: argparse.Namespace, workload: Workload) -> tuple[list[Turn], list[Turn]]:
    """The turns of one thread, and those of several."""
    command = [machine.tool(options.build, "scaling"), *workload.flags.split()]
    for flag in ("threads", "rounds", "seconds"):
        command += [f"--{flag}", str(getattr(options, flag))]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode != 0:
        raise BenchError(finished.stderr.strip() or "hearth-scaling failed")
    turns = [Turn(**json.loads(line)) for line in finished.stdout.splitlines()]
    return turns[0::2], turns[1::2]


def cells(turns: list[Turn]) -> list[str]:
    requests = sum(turn.requests for turn in turns)
    return [
        str(turns[0].threads),
        report.figure(statistics.median(turn.speed for turn in turns)),
        f"{sum(turn.queue_locks for turn in turns) / requests:.4f}",
        f"{sum(turn.slabs_locks for turn in turns) / requests:.4f}",
    ]


def run(options: argparse.Namespace) -> None:
    report.heading("Scaling in process", options)
    rows = []
    for name in options.workloads:
        report.progress(name)
        workload = WORKLOADS[name]
        alone, together = measure(options, workload)
        gain = statistics.median(many.speed / one.speed for one, many in zip(alone, together))
        target = report.against(f"{workload.target:g}", gain >= workload.target)
        distance = statistics.median(turn.distance_ns for turn in together)
        rows.append([name, *cells(alone), "", "", ""])
        rows.append([
            "", *cells(together), f"{distance:.0f}", f"{gain:.2f}",
            target if options.threads == 2 else "",
        ])
    headings = ["Workload", "Threads", "Requests per s", "Queue locks", "Slabs locks"]
    report.table([*headings, "Distance ns", "Speed-up", "Target"], rows)
    report.paragraph(
        f"Medians of {options.rounds} rounds of {options.seconds:g} s. Locks are acquisitions per "
        "request, those of background threads included. Distance is how long one core takes to "
        "see the other's write: far more if they share no cache."
    )
