"""Latency at a fixed rate: alone, as the index grows, as items expire, and beside 1 MiB values.

Single requests (64 connections, 10% sets) go out on a timetable at half of memcached's peak, and
each is timed from when it was due, so a stall counts against every request that it delays. The
server has one core and -t 1, and starts afresh for each turn. About two minutes.
"""

import argparse
import dataclasses
import math
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from bench import arguments, report, rounds, servers
from bench.errors import BenchError
from bench.generator import Generator, Result, Stream
from bench.machine import MIB
from bench.rounds import Turns

NEW_KEYS_PER_SECOND = 100_000
EXPIRING_ITEMS = 1_000_000
LARGE_VALUES_PER_SECOND = 200
NO_GROWTH = "the index did not grow"


@dataclass(frozen=True)
class Turn:
    """A server that holds the keys of the stream to be timed."""

    generator: Generator
    server: servers.Server
    timed: Stream
    seconds: float
    sets_per_second: float  # as it was loaded

    def run(self, *beside: Stream) -> list[Result]:
        results = self.generator.run(self.server, self.timed, *beside, seconds=self.seconds)
        if any(result.misses or result.refused for result in results):
            raise BenchError(f"{self.server.name} missed a stored key or refused a set")
        return results


# Returns the timed stream's result, and evidence of what went on meanwhile.
Scenario = Callable[[Turn], tuple[Result, str]]


def steady(turn: Turn) -> tuple[Result, str]:
    return turn.run()[0], ""


def growing(turn: Turn) -> tuple[Result, str]:
    """The keys triple, so an index that doubles has to, well within the turn."""
    new_keys = Stream(
        connections=1, depth=16, keys=2 * turn.timed.keys, first_key=turn.timed.keys, fill=True,
        rate=NEW_KEYS_PER_SECOND,
    )
    before = turn.server.stat("hash_power_level")
    timed, _ = turn.run(new_keys)
    after = turn.server.stat("hash_power_level")
    return timed, f"index 2^{before} to 2^{after}" if after > before else NO_GROWTH


def expiring(turn: Turn) -> tuple[Result, str]:
    """They share one absolute expiry time, a third of the way into the turn."""
    lead = turn.seconds / 3
    expiry = math.ceil(time.time() + 1.5 * EXPIRING_ITEMS / turn.sets_per_second + 0.5 + lead)
    doomed = Stream(keys=EXPIRING_ITEMS, first_key=turn.timed.keys, ttl=expiry)
    turn.generator.fill(turn.server, doomed)
    before = turn.server.stat("curr_items")
    if time.time() > expiry:
        raise BenchError(f"items expired before {turn.server.name} had stored them all")
    time.sleep(max(0, expiry - lead - time.time()))
    [timed] = turn.run()
    return timed, f"{before - turn.server.stat('curr_items'):,} items freed"


def streaming(turn: Turn) -> tuple[Result, str]:
    large_values = Stream(
        connections=1, set_percent=50, keys=16, first_key=turn.timed.keys, value_sizes=MIB,
        rate=LARGE_VALUES_PER_SECOND,
    )
    turn.generator.fill(turn.server, large_values)
    timed, streamed = turn.run(large_values)
    return timed, f"{streamed.keys_per_second:.0f} MiB/s"


SCENARIOS: dict[str, Scenario] = {
    "steady": steady,
    "growing": growing,
    "expiring": expiring,
    "streaming": streaming,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_workloads(parser, SCENARIOS)
    arguments.add_servers(parser)
    arguments.add_rounds(parser, rounds=3, turn_seconds=3)
    parser.add_argument(
        "--rate", type=arguments.count, metavar="N",
        help="requests a second (default: half of memcached's peak, measured first)",
    )


@contextmanager
def fresh_turn(
    options: argparse.Namespace, name: str, timed: Stream, scenario: Scenario
) -> Iterator[Turn]:
    """Unless its growth is the point, the index starts at the size that it will need."""
    flags, quiet_seconds = ["-I", "2m"], servers.QUIET_SECONDS
    if scenario is not growing:
        items = timed.keys + (EXPIRING_ITEMS if scenario is expiring else 0)
        flags += ["-o", f"hashpower={max(16, round(math.log2(items)))}"]
        quiet_seconds = 0.1
    generator = Generator(options.build)
    with servers.running(options, name, servers.Setup(flags=flags)) as server:
        loaded = generator.fill(server, timed)
        servers.settle([server], quiet_seconds)
        yield Turn(generator, server, timed, options.seconds, loaded.keys_per_second)


def memcached_peak(options: argparse.Namespace, closed_loop: Stream) -> float:
    report.progress("finding memcached's peak")
    with fresh_turn(options, "memcached", closed_loop, steady) as turn:
        brief = dataclasses.replace(turn, seconds=turn.seconds / 10)
        return statistics.median(brief.run()[0].keys_per_second for _ in range(9))


def measure(options: argparse.Namespace, scenario: str, timed: Stream) -> list[list[str]]:
    lineup = {name: Turns([]) for name in options.servers}
    evidence = {}
    for number in range(1, options.rounds + 1):
        for name, turns in lineup.items():
            report.progress(f"{scenario}: round {number} of {options.rounds}, {name}")
            with fresh_turn(options, name, timed, SCENARIOS[scenario]) as turn:
                result, evidence[name] = SCENARIOS[scenario](turn)
            turns.results.append(result)

    baseline = lineup[options.servers[0]]
    tails: list[rounds.Metric] = [lambda r: r.p99_us, lambda r: r.p999_us]
    rows = []
    for name, turns in lineup.items():
        met = all(turns.median(tail) <= baseline.median(tail) for tail in tails)
        judged = report.has_target(options, name) and NO_GROWTH not in evidence.values()
        rows.append([
            scenario if turns is baseline else "",
            name,
            *turns.percentiles(),
            report.figure(turns.median(lambda r: r.max_us)),
            report.against("no worse", met) if judged else "",
            evidence[name],
        ])
    return rows


def run(options: argparse.Namespace) -> None:
    report.heading("Latency at a fixed rate", options)
    stream = Stream(
        connections=64, set_percent=10, keys=round(NEW_KEYS_PER_SECOND * options.seconds / 2)
    )
    rate = options.rate or round(memcached_peak(options, stream) / 2)
    timed = dataclasses.replace(stream, rate=rate)
    rows = [row for name in options.workloads for row in measure(options, name, timed)]
    headings = ["Scenario", "Server", *rounds.PERCENTILE_HEADINGS, "Max µs", "Target"]
    report.table([*headings, "Meanwhile"], rows, labels=2)
    report.paragraph(
        f"{rate:,} requests a second over {timed.keys:,} keys. Medians of {options.rounds} rounds "
        f"of {options.seconds:g} s. The target covers p99 and p99.9. Meanwhile: the last round."
    )
