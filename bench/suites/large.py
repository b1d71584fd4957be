"""Bytes per item, and the longest pause, as a 10 GiB cache fills with 50 million items.

Keys have 20 bytes and values 100. All the while, a second client reads on a timetable, and so
sees any pause that growing the index causes. About a minute; memcached takes three more.
"""

import argparse

from bench import arguments, machine, report, servers
from bench.generator import Generator, Stream
from bench.machine import MIB

STEPS = 10
PROBES_PER_SECOND = 2000
PAUSE_TARGET_MS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_servers(parser, ["hearth"])
    arguments.add_memory(parser, 10240)
    parser.add_argument(
        "--items", type=arguments.count, default=50_000_000, metavar="N",
        help="how many to store (default: %(default)s)",
    )


def fill_in_steps(options: argparse.Namespace, server: servers.Server) -> None:
    step = -(-options.items // STEPS)
    empty_bytes = server.resident_bytes()
    rows, pauses_ms = [], []
    for written in range(0, options.items, step):
        report.progress(f"{server.name}: {written:,} of {options.items:,} items")
        new_keys = Stream(keys=min(step, options.items - written), first_key=written)
        probe = Stream(connections=1, keys=written + new_keys.keys, rate=PROBES_PER_SECOND)
        filled, probed = Generator(options.build).run(server, new_keys.filler(), probe)
        items, resident = server.stat("curr_items"), server.resident_bytes()
        pauses_ms.append(probed.max_us / 1000)
        rows.append([
            f"{items:,}",
            f"{resident / MIB:,.0f}",
            f"{(resident - empty_bytes) / items:.1f}",
            f"2^{server.stat('hash_power_level')}",
            report.figure(filled.keys_per_second),
            f"{probed.p99_us / 1000:.2f}",
            f"{pauses_ms[-1]:.2f}",
            str(filled.refused),
        ])

    report.paragraph(f"### {server.name}")
    headings = ["Items", "RSS MiB", "Bytes per item", "Index", "Sets per s", "Probe p99 ms"]
    report.table([*headings, "Longest pause ms", "Refused"], rows, labels=0)
    target = report.against(f"{PAUSE_TARGET_MS} ms", max(pauses_ms) <= PAUSE_TARGET_MS)
    report.paragraph(
        f"Longest pause: {max(pauses_ms):.2f} ms (target {target}). "
        f"Evictions: {server.stat('evictions'):,}. Bytes per item leave out the empty server's RSS."
    )


def run(options: argparse.Namespace) -> None:
    machine.require_memory(options.memory * MIB * 11 // 10)
    report.heading(f"Filling -m {options.memory}", options)
    for name in options.servers:
        with servers.running(options, name, servers.Setup(options.memory)) as server:
            fill_in_steps(options, server)
