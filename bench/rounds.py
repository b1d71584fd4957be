"""Servers take short turns at one workload, so that the machine's drift reaches them all alike."""

import argparse
import dataclasses
import itertools
import statistics
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from bench import report, servers
from bench.errors import BenchError
from bench.generator import Generator, Result, Stream
from bench.machine import MIB
from bench.servers import Server, Setup

Metric = Callable[[Result], float]

# A turn starts with the processor's caches full of the previous server.
WARM_UP_SHARE = 0.1
# A look-aside cache is warmed with this many gets for each key that there is.
WARMING_GETS_PER_KEY = 2
# The turns' seeds count from 1, and none of them may repeat the requests that warmed the cache.
LOADING_SEED = 2**32 - 1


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


Results = dict[str, dict[str, Turns]]  # by workload, then by server

PERCENTILE_HEADINGS = ["p50 µs", "p99 µs", "p99.9 µs"]


def preload(stream: Stream, setup: Setup) -> Stream:
    """Every key, or enough to be well into eviction. Look-aside traffic loads its own keys."""
    if stream.set_misses:
        requests = WARMING_GETS_PER_KEY * stream.keys // stream.multiget
        return dataclasses.replace(stream, connections=4, depth=8, requests=requests)
    enough = 2 * setup.memory_mib * MIB // setup.value_size
    return dataclasses.replace(stream, keys=min(stream.keys, enough)).filler()


def _load(generator: Generator, server: Server, stream: Stream) -> int:
    """Returns how many sets were refused."""
    [result] = generator.run(server, stream, seed=LOADING_SEED)
    if stream.set_misses and not server.stat("evictions"):
        raise BenchError(f"{server.name} is not full after warming")
    return result.refused


def _turn(
    generator: Generator, server: Server, stream: Stream, seconds: float, seed: int
) -> Result:
    """A server is stopped between its turns: its background work can only run on its own time."""
    server.resume()
    [result] = generator.run(
        server, stream, seconds=seconds, warm_up=seconds * WARM_UP_SHARE, seed=seed
    )
    server.pause()
    # A miss is cheaper than a hit, and would flatter the server.
    if result.misses and not stream.set_misses:
        raise BenchError(f"{server.name} missed {result.misses} stored keys")
    return result


def take_turns(
    options: argparse.Namespace, setup: Setup, generator: Generator, workloads: dict[str, Stream],
    names: Sequence[str] = (),
) -> Results:
    """The workloads share their keys and their rounds, so they too can be compared.

    `names` are the servers, if not all of those in `options`.
    """
    names = names or options.servers
    label = ", ".join(workloads)
    keys = preload(next(iter(workloads.values())), setup)
    results = {workload: {name: Turns([]) for name in names} for workload in workloads}
    with ExitStack() as stack:
        lineup = []
        for name in names:
            report.progress(f"{label}: loading {name}")
            lineup.append(stack.enter_context(servers.running(options, name, setup)))
            if refused := _load(generator, lineup[-1], keys):
                report.warn(f"{label}: {name} refused {refused} sets while being loaded")
        servers.settle(lineup)
        for server in lineup:
            server.pause()

        seeds = itertools.count(1)
        for number in range(1, options.rounds + 1):
            report.progress(f"{label}: round {number} of {options.rounds}")
            for (workload, stream), seed in zip(workloads.items(), seeds):
                for server in lineup:
                    result = _turn(generator, server, stream, options.seconds, seed)
                    results[workload][server.name].results.append(result)
            lineup.append(lineup.pop(0))
    return results
