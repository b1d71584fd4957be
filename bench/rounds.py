"""Servers take short turns at one workload, so that the machine's drift reaches them all alike."""

import argparse
import dataclasses
import statistics
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

from bench import report, servers
from bench.errors import BenchError
from bench.generator import Generator, Result, Stream
from bench.machine import MIB

Metric = Callable[[Result], float]

# A turn starts with the processor's caches full of the previous server.
WARM_UP_SHARE = 0.1


@dataclass(frozen=True)
class Turns:
    """One server's results, a round each."""

    results: list[Result]

    def median(self, metric: Metric) -> float:
        return statistics.median(map(metric, self.results))

    def ratios(self, baseline: "Turns", metric: Metric) -> list[float]:
        return [metric(own) / metric(base) for own, base in zip(self.results, baseline.results)]

    def ratio(self, baseline: "Turns", metric: Metric) -> float:
        return statistics.median(self.ratios(baseline, metric))

    def refused(self) -> int:
        return sum(result.refused for result in self.results)

    def percentiles(self) -> list[str]:
        """Cells to go under PERCENTILE_HEADINGS."""
        metrics: list[Metric] = [lambda r: r.p50_us, lambda r: r.p99_us, lambda r: r.p999_us]
        return [report.figure(self.median(metric)) for metric in metrics]


PERCENTILE_HEADINGS = ["p50 µs", "p99 µs", "p99.9 µs"]


def preload(stream: Stream, setup: servers.Setup) -> Stream:
    """Every key, or enough of them to be well into eviction."""
    enough = 2 * setup.memory_mib * MIB // setup.value_size
    return dataclasses.replace(stream, keys=min(stream.keys, enough)).filler()


def take_turns(
    options: argparse.Namespace, label: str, setup: servers.Setup, generator: Generator,
    stream: Stream,
) -> dict[str, Turns]:
    """A server is stopped between its turns: its background work can only run on its own time."""
    turns = {name: Turns([]) for name in options.servers}
    with ExitStack() as stack:
        lineup = []
        for name in options.servers:
            report.progress(f"{label}: loading {name}")
            server = stack.enter_context(servers.running(options, name, setup))
            if refused := generator.fill(server, preload(stream, setup)).refused:
                report.warn(f"{label}: {name} refused {refused} sets while being loaded")
            lineup.append(server)
        servers.settle(lineup)
        for server in lineup:
            server.pause()

        for number in range(1, options.rounds + 1):
            report.progress(f"{label}: round {number} of {options.rounds}")
            for server in lineup:
                server.resume()
                [result] = generator.run(
                    server, stream, seconds=options.seconds, seed=number,
                    warm_up=options.seconds * WARM_UP_SHARE,
                )
                server.pause()
                # A miss is cheaper than a hit, and would flatter the server.
                if result.misses:
                    raise BenchError(f"{label}: {server.name} missed {result.misses} stored keys")
                turns[server.name].results.append(result)
            lineup.append(lineup.pop(0))
    return turns
