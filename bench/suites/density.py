"""Items held per MiB of resident memory, for three distributions of value sizes.

Each server, with -t 2, is given the same new keys (20 bytes, TTL 3600) until it is well into
eviction. About half a minute.
"""

import argparse
from dataclasses import dataclass

from bench import arguments, report, servers
from bench.errors import BenchError
from bench.generator import Generator, Stream
from bench.machine import MIB


@dataclass(frozen=True)
class Distribution:
    value_sizes: str
    keys_per_mib: int  # to write: about three times what fits
    target: float


DISTRIBUTIONS = {
    "fixed": Distribution("32", 36_000, target=1.45),
    "uniform": Distribution("uniform:20:200", 20_000, target=1.30),
    "lognormal": Distribution("lognormal:224:1.2:100000", 7_000, target=1.34),
}


@dataclass(frozen=True)
class Holding:
    items: int
    resident_mib: float
    refused: int

    @property
    def density(self) -> float:
        return self.items / self.resident_mib


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_workloads(parser, DISTRIBUTIONS)
    arguments.add_servers(parser)
    arguments.add_memory(parser, 96)


def measure(options: argparse.Namespace, name: str, distribution: Distribution) -> Holding:
    stream = Stream(
        keys=distribution.keys_per_mib * options.memory, value_sizes=distribution.value_sizes,
        ttl=3600,
    )
    setup = servers.Setup(options.memory, threads=2)
    with servers.running(options, name, setup) as server:
        refused = Generator(options.build).fill(server, stream).refused
        servers.settle([server])
        items = server.stat("curr_items")
        if server.stat("evictions") < items:
            raise BenchError(f"{name} is not well into eviction after {stream.keys} sets")
        return Holding(items, server.resident_bytes() / MIB, refused)


def run(options: argparse.Namespace) -> None:
    report.heading(f"Density at -m {options.memory}", options)
    rows = []
    for workload in options.workloads:
        distribution = DISTRIBUTIONS[workload]
        baseline = None
        for name in options.servers:
            report.progress(f"{workload}: filling {name}")
            holding = measure(options, name, distribution)
            baseline = baseline or holding
            ratio = holding.density / baseline.density
            target = report.against(f"{distribution.target:.2f}", ratio >= distribution.target)
            rows.append([
                distribution.value_sizes if holding is baseline else "",
                name,
                f"{holding.items:,}",
                f"{holding.resident_mib:.1f}",
                report.figure(holding.density),
                f"{ratio:.3f}",
                target if report.has_target(options, name) else "",
                str(holding.refused),
            ])
    headings = ["Value bytes", "Server", "Items", "RSS MiB", "Items per MiB", "Ratio", "Target"]
    report.table([*headings, "Refused"], rows, labels=2)
