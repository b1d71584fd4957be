"""Keys served per second of server CPU, beside memcached and a server with no cache.

The server has one core and -t 1, and the generator another core. The servers take turns, and a
ratio is the median of the rounds' ratios. About four minutes.

`mixed` resembles real traffic: each client gets 20 keys and then sets those that missed. Its keys
and values amount to four times the cache's memory, and it is measured once that traffic has filled
and warmed the cache. Gets and sets both count as keys served.

There are targets over two baselines: memcached, and version 1.0.0, as in `-s @ecccbed,hearth`.
"""

import argparse
import shlex
from dataclasses import dataclass
from pathlib import Path

from bench import arguments, commits, report, rounds, servers, svg
from bench.errors import BenchError
from bench.generator import Generator, Result, Stream
from bench.rounds import Results, Turns


@dataclass(frozen=True)
class Workload:
    stream: Stream
    memory_mib: int = 1024

    @property
    def setup(self) -> servers.Setup:
        if self.stream.set_misses:
            return servers.Setup(self.memory_mib)
        return servers.Setup(self.memory_mib, value_size=int(self.stream.value_sizes))


# A key and its value average 480 bytes, so these come to four times 256 MiB.
MIXED = Stream(
    multiget=20, keys=2_240_000, zipf=0.9, value_sizes="lognormal:224:1.2:100000", ttl=20,
    ttl_max=3600, set_misses=True,
)
WORKLOADS = {
    "single": Workload(Stream(connections=64, set_percent=10)),
    "pipeline": Workload(Stream(depth=32, set_percent=10)),
    "multiget": Workload(Stream(multiget=100)),
    "evict": Workload(Stream(depth=32, set_percent=100, keys=20_000_000), memory_mib=64),
    "large": Workload(Stream(keys=10_000, value_sizes=32 * 1024)),
    "mixed": Workload(MIXED, memory_mib=256),
    "meta": Workload(Stream(protocol="meta", depth=32, set_percent=10)),
    "binary": Workload(Stream(protocol="binary", depth=32, set_percent=10)),
}

RELEASE = "ecccbed"  # the commit of version 1.0.0
# Hearth's ratios to each baseline.
TARGETS: dict[str, dict[str, float]] = {
    "memcached": {"single": 1.2, "pipeline": 15, "multiget": 5, "evict": 5, "large": 1.1},
    RELEASE: {
        "single": 1, "pipeline": 1.1, "multiget": 1.15, "evict": 1.3, "large": 1, "mixed": 1.2,
    },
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


def lineup_for(options: argparse.Namespace, workload: str) -> list[str]:
    """A server with no cache never misses, so look-aside traffic leaves it out."""
    if not WORKLOADS[workload].stream.set_misses:
        return list(options.servers)
    if options.servers[0] == servers.NO_CACHE:
        raise BenchError(f"{workload} needs a cache, so {servers.NO_CACHE} cannot be its baseline")
    return [name for name in options.servers if name != servers.NO_CACHE]


def measure(options: argparse.Namespace) -> Results:
    generator = Generator(options.build)
    lineups = {name: lineup_for(options, name) for name in options.workloads}
    results: Results = {}
    for name, lineup in lineups.items():
        if name not in results:
            group = PIPELINES if name in PIPELINES else [name]
            streams = {each: WORKLOADS[each].stream for each in group if each in options.workloads}
            results |= rounds.take_turns(options, WORKLOADS[name].setup, generator, streams, lineup)
    return results


def targets_over(baseline: str) -> dict[str, float]:
    if commits.is_named(baseline):
        return TARGETS[RELEASE] if commits.resolve(baseline).startswith(RELEASE) else {}
    return TARGETS.get(baseline, {})


def target_cell(results: Results, workload: str, baseline: str) -> str:
    hearth, targets = results[workload]["hearth"], targets_over(baseline)
    if target := targets.get(workload):
        met = hearth.ratio(results[workload][baseline], speed) >= target
        return report.against(f"{target:g}", met)
    if not targets or workload not in PIPELINES or "pipeline" not in results:
        return ""
    share = hearth.ratio(results["pipeline"]["hearth"], speed)
    return report.against(f"{SHARE_OF_TEXT:.0%} of text (is {share:.0%})", share >= SHARE_OF_TEXT)


def hits_cell(workload: str, turns: Turns) -> str:
    if not WORKLOADS[workload].stream.set_misses:
        return ""
    return f"{turns.median(lambda r: r.hit_ratio):.1%}"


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
                target_cell(results, workload, options.servers[0]) if name == "hearth" else "",
                hits_cell(workload, turns),
                *turns.percentiles(),
                str(turns.refused()),
                f"{turns.median(lambda r: r.server_cpu / r.seconds):.0%}",
            ])
    headings = ["Workload", "Server", "Keys per CPU s", "Ratio", "Range", "Target", "Hits"]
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
        fill = generator.command(
            [rounds.preload(stream, setup)], port=port, seed=rounds.LOADING_SEED
        )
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
        "highest ratio of a round. Hits: the share of gets that hit, where any may miss. Busy: the "
        "share of its core that the server used. memcached 1.6.18 is unusually weak at pipelined "
        "gets; later releases are not."
    )
    if options.svg:
        options.svg.write_text(draw(results, options.servers[0]), encoding="utf-8")
