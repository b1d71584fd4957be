"""Keys served per second of server CPU, beside memcached and a server with no cache.

The server has one core and -t 1, and the generator another core. The servers take turns, and a
ratio is the median of the rounds' ratios. About three minutes.
"""

import argparse
import shlex
from dataclasses import dataclass
from pathlib import Path

from bench import arguments, report, rounds, servers, svg
from bench.generator import Generator, Result, Stream
from bench.rounds import Results


@dataclass(frozen=True)
class Workload:
    stream: Stream
    target: float | None  # as a ratio to memcached; None asks for SHARE_OF_TEXT instead
    memory_mib: int = 1024

    @property
    def setup(self) -> servers.Setup:
        return servers.Setup(self.memory_mib, value_size=int(self.stream.value_sizes))


WORKLOADS = {
    "single": Workload(Stream(connections=64, set_percent=10), target=1.2),
    "pipeline": Workload(Stream(depth=32, set_percent=10), target=15),
    "multiget": Workload(Stream(multiget=100), target=5),
    "evict": Workload(Stream(depth=32, set_percent=100, keys=20_000_000), target=5, memory_mib=64),
    "large": Workload(Stream(keys=10_000, value_sizes=32 * 1024), target=1.1),
    "meta": Workload(Stream(protocol="meta", depth=32, set_percent=10), target=None),
    "binary": Workload(Stream(protocol="binary", depth=32, set_percent=10), target=None),
}
# These share their rounds, since the last two are judged against the first.
PIPELINES = ["pipeline", "meta", "binary"]
SHARE_OF_TEXT = 0.8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_workloads(parser, WORKLOADS)
    arguments.add_servers(parser, ["memcached", "hearth", servers.NO_CACHE])
    arguments.add_rounds(parser, rounds=15, turn_seconds=0.4)
    parser.add_argument("--svg", type=Path, metavar="FILE", help="also draw the ratios")
    parser.add_argument(
        "--commands", action="store_true",
        help="measure nothing; print the commands that run each workload by hand, under perf",
    )


def speed(result: Result) -> float:
    return result.keys_per_cpu_second


def measure(options: argparse.Namespace) -> Results:
    generator = Generator(options.build)
    results: Results = {}
    for name in options.workloads:
        if name not in results:
            group = PIPELINES if name in PIPELINES else [name]
            streams = {each: WORKLOADS[each].stream for each in group if each in options.workloads}
            results |= rounds.take_turns(options, WORKLOADS[name].setup, generator, streams)
    return results


def target_cell(results: Results, workload: str) -> str:
    hearth, target = results[workload]["hearth"], WORKLOADS[workload].target
    if target is not None:
        met = hearth.ratio(results[workload]["memcached"], speed) >= target
        return report.against(f"{target:g}", met)
    if "pipeline" not in results:
        return ""
    share = hearth.ratio(results["pipeline"]["hearth"], speed)
    return report.against(f"{SHARE_OF_TEXT:.0%} of text (is {share:.0%})", share >= SHARE_OF_TEXT)


def print_table(options: argparse.Namespace, results: Results) -> None:
    rows = []
    for workload, lineup in results.items():
        baseline = lineup[options.servers[0]]
        for name, turns in lineup.items():
            ratios = turns.ratios(baseline, speed)
            spread = f"{report.figure(min(ratios))}-{report.figure(max(ratios))}"
            rows.append([
                workload if turns is baseline else "",
                name,
                report.figure(turns.median(speed)),
                report.figure(turns.ratio(baseline, speed)),
                "" if turns is baseline else spread,
                target_cell(results, workload) if report.has_target(options, name) else "",
                *turns.percentiles(),
                str(turns.refused()),
                f"{turns.median(lambda r: r.server_cpu / r.seconds):.0%}",
            ])
    headings = ["Workload", "Server", "Keys per CPU s", "Ratio", "Range", "Target"]
    report.table([*headings, *rounds.PERCENTILE_HEADINGS, "Refused", "Busy"], rows, labels=2)


def draw(results: Results, baseline: str) -> str:
    groups = {
        workload: {name: turns.ratio(lineup[baseline], speed) for name, turns in lineup.items()}
        for workload, lineup in results.items()
    }
    return svg.ratio_chart(f"Keys per second of server CPU, relative to {baseline}", groups)


def print_commands(options: argparse.Namespace) -> None:
    generator, port = Generator(options.build), 11311
    for name in options.workloads:
        stream, setup = WORKLOADS[name].stream, WORKLOADS[name].setup
        serve = servers.command(options, "hearth", setup, port)
        fill = generator.command([rounds.preload(stream, setup)], port=port)
        load = generator.command([stream], port=port, seconds=5)
        report.paragraph(
            f"# {name}\n{shlex.join(serve)} &\nserver=$!; sleep 0.5\n{shlex.join(fill)}\n"
            f"perf record -o {name}.perf -p $server -- {shlex.join(load)} --server-pid $server\n"
            "kill $server; wait $server"
        )


def run(options: argparse.Namespace) -> None:
    if options.commands:
        print_commands(options)
        return
    report.heading("Speed", options)
    results = measure(options)
    print_table(options, results)
    report.paragraph(
        f"Medians of {options.rounds} rounds of {options.seconds:g} s. Range: the lowest and "
        "highest ratio of a round. Busy: the share of its core that the server used. memcached "
        "1.6.18 is unusually weak at pipelined gets; later releases are not."
    )
    if options.svg:
        options.svg.write_text(draw(results, options.servers[0]), encoding="utf-8")
