"""Speed as servers are usually run: -t 4 and unpinned, with 1,000 connections, or with TLS.

The generator competes with the server for cores, so throughput is shown both by the clock and
by the server's CPU time. Handshakes are not measured. About a minute and a half.
"""

import argparse
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bench import arguments, machine, report, rounds, servers
from bench.errors import BenchError
from bench.generator import Generator, Stream
from bench.rounds import Turns

# A turn's connections may open before the server has seen the last turn's close.
CONNECTION_LIMIT = 4096


@dataclass(frozen=True)
class Workload:
    stream: Stream
    tls: bool = False


WORKLOADS = {
    "single": Workload(Stream(connections=64, set_percent=10)),
    "multiget": Workload(Stream(multiget=100)),
    "1000-connections": Workload(Stream(connections=1000, set_percent=10)),
    "tls-single": Workload(Stream(connections=64, set_percent=10), tls=True),
    "tls-multiget": Workload(Stream(multiget=100), tls=True),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_workloads(parser, WORKLOADS)
    arguments.add_servers(parser)
    arguments.add_rounds(parser, rounds=15, turn_seconds=0.3)


def tls_flags(directory: Path) -> list[str]:
    """Makes a certificate, and returns the flags that serve it."""
    certificate, key = directory / "certificate.pem", directory / "key.pem"
    command = [machine.program("openssl"), "req", "-x509", "-subj", "/CN=localhost", "-nodes"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-keyout", str(key), "-out", str(certificate)]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode != 0:
        raise BenchError(f"cannot make a certificate: {finished.stderr.strip()}")
    return ["-Z", "-o", f"ssl_chain_cert={certificate},ssl_key={key}"]


def measure(options: argparse.Namespace, name: str) -> dict[str, Turns]:
    workload = WORKLOADS[name]
    with tempfile.TemporaryDirectory() as directory:
        flags = ["-c", str(CONNECTION_LIMIT), *(tls_flags(Path(directory)) if workload.tls else [])]
        setup = servers.Setup(threads=4, pinned=False, flags=flags)
        generator = Generator(options.build, pinned=False, tls=workload.tls)
        return rounds.take_turns(options, setup, generator, {name: workload.stream})[name]


def run(options: argparse.Namespace) -> None:
    machine.require_descriptors(CONNECTION_LIMIT)
    report.heading("Four threads, unpinned", options)
    rows = []
    for workload in options.workloads:
        lineup = measure(options, workload)
        baseline = lineup[options.servers[0]]
        for name, turns in lineup.items():
            by_clock = turns.ratio(baseline, lambda r: r.keys_per_second)
            by_cpu = turns.ratio(baseline, lambda r: r.keys_per_cpu_second)
            target = report.against("ahead in both", min(by_clock, by_cpu) > 1)
            rows.append([
                workload if turns is baseline else "",
                name,
                report.figure(turns.median(lambda r: r.keys_per_second)),
                report.figure(by_clock),
                report.figure(turns.median(lambda r: r.keys_per_cpu_second)),
                report.figure(by_cpu),
                target if report.has_target(options, name) else "",
                *turns.percentiles(),
                str(turns.refused()),
            ])
    headings = ["Workload", "Server", "Keys per s", "Ratio", "Keys per CPU s", "Ratio", "Target"]
    report.table([*headings, *rounds.PERCENTILE_HEADINGS, "Refused"], rows, labels=2)
    report.paragraph(f"Medians of {options.rounds} rounds of {options.seconds:g} s.")
