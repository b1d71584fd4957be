"""Misses on access traces and generated workloads, for each mode, memcached and the optimum.

A trace has one key a line, optionally with a size, and may be compressed with xz or gzip. Columns
headed `key` and `size` may come in any order, among others; --key-column picks any other.
A trace may also be what a server prints for `watch fetchers mutations`. Its reads are replayed with
their sizes, but without TTLs, deletes or overwrites.

Each key is read, and stored if it missed. `items` replays the traces in process, one request at a
time, in caches that hold a share of their keys. `wire` replays them to servers with the same -m,
100 requests at a time. `generated` does that with made-up workloads, and needs no trace.
`arenas` replays the traces in process to eight workers with an arena each, and to one arena.
"""

import argparse
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean

from bench import arguments, generated, replay, report, svg, traces
from bench.errors import BenchError
from bench.replay import MODES, OPTIMUM, WRITERS, Outcome, Player

MEMCACHED = "memcached"
SERVERS = (MEMCACHED, *MODES)
POLICIES = (*MODES, OPTIMUM)
MEMCACHED_ALIKE = "segmented, with memcached's items"
ONE_ARENA = "one arena"
ARENAS_MEMORY_MIB = 256  # the least that gives each of the workers an arena
SIGMA = 1.2
MEMCACHED_CLASSES = 39  # at its defaults

Row = dict[str, Outcome]


@dataclass
class Results:
    """Of one trace."""

    name: str
    keys: int
    sized: bool
    by_percent: dict[int, Row] = field(default_factory=dict)
    by_memory: dict[int, Row] = field(default_factory=dict)
    by_sizes: dict[str, Row] = field(default_factory=dict)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_traces(parser, required=False)
    arguments.add_workloads(parser, ["items", "wire", "arenas", "generated"])
    arguments.add_hearth(parser)
    parser.add_argument(
        "-p", "--percents", type=arguments.counts, default=[3, 10, 30], metavar="LIST",
        help="in process: how much of the keys the cache holds (default: 3,10,30)",
    )
    parser.add_argument(
        "-m", "--memory", type=arguments.counts, default=[4, 8], metavar="LIST",
        help="over the wire: the servers' -m; generated workloads use the first (default: 4,8)",
    )
    parser.add_argument(
        "--maintain-every", type=arguments.count_or_zero, default=100, metavar="N",
        help="in process: requests between the maintainer's rounds; 0 is never (default: 100)",
    )
    parser.add_argument(
        "--pace", type=arguments.count, default=1_000_000, metavar="N",
        help="in process: requests in a second of the cache's clock (default: 1000000)",
    )
    parser.add_argument("--svg", type=Path, metavar="FILE", help="draw the traces' miss curves")


def at_equal_items(player: Player, percent: int) -> Row:
    row = {mode: player.in_process(mode, max(player.trace.keys * percent // 100, 1))
           for mode in MODES}
    # Memory comes in pages, so the engine holds only about as many items as it was asked to.
    row[OPTIMUM] = player.in_process(OPTIMUM, max(outcome.items for outcome in row.values()))
    return row


def at_equal_memory(player: Player, memory_mib: int) -> Row:
    row = {name: player.over_wire(name, memory_mib) for name in SERVERS}
    if not player.trace.sized:
        row[MEMCACHED_ALIKE] = player.in_process(
            "segmented", row[MEMCACHED].items, replay.WIRE_DEPTH
        )
    return row


def sizes_to_hold(keys: int, percent: int) -> list[str]:
    """One size and many, at which ARENAS_MEMORY_MIB holds about that share of the keys."""
    mean = min((ARENAS_MEMORY_MIB << 20) * 100 // (keys * percent), replay.LENGTH_MAX)
    return [str(mean), f"lognormal:{mean / math.exp(SIGMA ** 2 / 2):.0f}:{SIGMA}:1000000"]


def across_arenas(player: Player, sizes: str) -> Row:
    row = {writers: player.with_workers(ARENAS_MEMORY_MIB, sizes, writers) for writers in WRITERS}
    row[ONE_ARENA] = player.with_workers(ARENAS_MEMORY_MIB, sizes, "even", arenas=1)
    return row


def measure(options: argparse.Namespace, path: Path) -> Results:
    trace = traces.read(path, arguments.columns(options))
    results = Results(trace.name, trace.keys, trace.sized)
    with replay.player(options, trace) as player:
        if "items" in options.workloads:
            results.by_percent = {p: at_equal_items(player, p) for p in options.percents}
        if "wire" in options.workloads:
            results.by_memory = {mib: at_equal_memory(player, mib) for mib in options.memory}
        if "arenas" in options.workloads:
            results.by_sizes = {sizes: across_arenas(player, sizes) for p in options.percents
                                for sizes in sizes_to_hold(trace.keys, p)}
    return results


def miss_ratios(row: Row, names: Iterable[str]) -> list[str]:
    return [f"{row[name].miss_ratio:.4f}" if name in row else "" for name in names]


def against(row: Row, baseline: str) -> float:
    return row["adaptive"].misses / row[baseline].misses


def summarise(rows: list[Row], baseline: str) -> None:
    ratios = [against(row, baseline) for row in rows]
    report.paragraph(
        f"Miss ratios. Adaptive has {geometric_mean(ratios):.3f} of {baseline}'s misses "
        f"(geometric mean), and {max(ratios):.3f} at worst."
    )


def report_items(everything: list[Results]) -> None:
    report.paragraph("### At an equal item count, in process")
    report.table(["Trace", "Keys held", "Items", *POLICIES, "adaptive / segmented"], [
        [results.name, f"{percent}%", f"{row[OPTIMUM].items:,}", *miss_ratios(row, POLICIES),
         f"{against(row, 'segmented'):.3f}"]
        for results in everything for percent, row in results.by_percent.items()
    ])
    summarise([row for results in everything for row in results.by_percent.values()], "segmented")


def report_wire(everything: list[Results]) -> None:
    report.paragraph("### At an equal -m, over the wire")
    report.table(["Trace", "-m", *SERVERS, "adaptive / memcached", MEMCACHED_ALIKE], [
        [results.name, str(mib), *miss_ratios(row, SERVERS), f"{against(row, MEMCACHED):.3f}",
         *miss_ratios(row, [MEMCACHED_ALIKE])]
        for results in everything for mib, row in results.by_memory.items()
    ])
    summarise([row for results in everything for row in results.by_memory.values()], MEMCACHED)
    if any(results.sized and min(results.by_memory) <= MEMCACHED_CLASSES for results in everything):
        report.paragraph(
            "memcached gives each size class a page of 1 MiB even beyond its -m. With many sizes "
            f"and an -m of {MEMCACHED_CLASSES} or less, it may use much more memory than Hearth."
        )


def report_arenas(everything: list[Results]) -> None:
    rows = [(results.name, sizes, row, [row[w].misses / row[ONE_ARENA].misses for w in WRITERS])
            for results in everything for sizes, row in results.by_sizes.items()]
    report.paragraph(f"### With {replay.WORKERS} workers and several arenas, in process")
    report.table(["Trace", "Value sizes", ONE_ARENA, *WRITERS], [
        [name, sizes, *miss_ratios(row, [ONE_ARENA]), *(f"{ratio:.3f}" for ratio in ratios)]
        for name, sizes, row, ratios in rows
    ])
    every = [ratio for *_, ratios in rows for ratio in ratios]
    report.paragraph(
        f"One arena's miss ratio, and each kind of writers' misses over its. Those come to "
        f"{geometric_mean(every):.3f} (geometric mean), and {max(every):.3f} at worst."
    )


def capacity(options: argparse.Namespace, memory_mib: int) -> int:
    """How many values of the default size Hearth holds."""
    flood = traces.Trace("capacity")
    for key in range((memory_mib << 20) // traces.DEFAULT_SIZE):
        flood.add(key)
    with replay.player(options, flood) as player:
        return player.over_wire("adaptive", memory_mib).items


def report_generated(options: argparse.Namespace) -> None:
    memories = {pattern: max(options.memory[0], mib) for pattern, mib in generated.PATTERNS.items()}
    capacities = {mib: capacity(options, mib) for mib in set(memories.values())}
    lines = []
    for pattern, mib in memories.items():
        with replay.player(options, generated.generate(pattern, capacities[mib])) as player:
            row = {name: player.over_wire(name, mib) for name in SERVERS}
        about = (pattern.__doc__ or "").rstrip(".")
        lines.append(
            [about, str(mib), *miss_ratios(row, SERVERS), f"{against(row, MEMCACHED):.3f}"]
        )
    report.paragraph("### Generated workloads, over the wire")
    report.table(["Generated workload", "-m", *SERVERS, "adaptive / memcached"], lines)


def curves(results: Results) -> dict[str, list[tuple[float, float]]]:
    """Misses against keys held, both in percent."""
    return {
        name: sorted(
            (100 * row[name].items / results.keys, 100 * row[name].miss_ratio)
            for row in results.by_percent.values()
        )
        for name in ("segmented", "adaptive", "flat", OPTIMUM)
    }


def run(options: argparse.Namespace) -> None:
    if not options.traces and "generated" not in options.workloads:
        raise BenchError("name one or more trace files")
    if options.svg and not (options.traces and "items" in options.workloads):
        raise BenchError("--svg needs a trace, and the items workload")
    report.heading("Misses", options)
    everything = [measure(options, path) for path in options.traces]
    if everything and "items" in options.workloads:
        report_items(everything)
    if everything and "wire" in options.workloads:
        report_wire(everything)
    if everything and "arenas" in options.workloads:
        report_arenas(everything)
    if options.svg:
        panels = [(results.name, curves(results)) for results in everything]
        title = "Requests missed, against the share of the keys that the cache holds"
        options.svg.write_text(svg.curve_chart(title, panels), encoding="utf-8")
    if "generated" in options.workloads:
        report_generated(options)
