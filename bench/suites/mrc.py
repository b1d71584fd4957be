"""How well `stats mrc` predicts real runs with other amounts of memory.

Each trace is replayed in process with a quarter, half, once, twice and four times the memory, and
the middle run's estimates are set against the others' hit ratios. Where a trace has no sizes, its
values are made so long that the middle cache holds about the given share of its keys.
"""

import argparse
from statistics import mean

from bench import arguments, replay, report, traces

SCALES = (0.25, 0.5, 1, 2, 4)
TARGET_POINTS = 2
ITEM_OVERHEAD = 60  # the key, the header and the index, roughly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_traces(parser, required=True)
    parser.add_argument(
        "-p", "--percents", type=arguments.counts, default=[10], metavar="LIST",
        help="how much of the keys the middle cache holds (default: 10)",
    )
    parser.add_argument(
        "-m", "--memory", type=int, choices=[4 << n for n in range(11)], default=4, metavar="MIB",
        help="the middle cache's size, a power of two from 4 (default: 4)",
    )
    parser.set_defaults(maintain_every=100, pace=1_000_000)


def compare(player: replay.Player, memory_mib: int, percent: int) -> tuple[list[str], list[float]]:
    """A row of the table, and the errors in points."""
    trace = player.trace
    items = max(trace.keys * percent // 100, 1)
    length = min(max((memory_mib << 20) // items - ITEM_OVERHEAD, 1), replay.LENGTH_MAX)
    runs = [player.with_memory(int(memory_mib * scale), 0 if trace.sized else length)
            for scale in SCALES]
    middle = runs[SCALES.index(1)]

    cells, errors = [], []
    for run, estimate in zip(runs, middle.curve, strict=True):
        real = 100 * (1 - run.miss_ratio)
        if run is middle:
            cells.append(f"{real:.1f}")
        else:
            errors.append(100 * estimate - real)
            cells.append(f"{real:.1f} ({errors[-1]:+.1f})")
    return [trace.name, f"{middle.items:,}", *cells], [abs(error) for error in errors]


def run(options: argparse.Namespace) -> None:
    report.heading("The hit-ratio curve", options)
    rows, errors = [], []
    for path in options.traces:
        trace = traces.read(path, arguments.columns(options))
        with replay.player(options, trace) as player:
            for percent in options.percents:
                row, row_errors = compare(player, options.memory, percent)
                rows.append([*row, f"{mean(row_errors):.2f}"])
                errors += row_errors

    report.paragraph("Real hit ratios in percent, with the estimates' errors in points.")
    report.table(["Trace", "Items", *(f"{scale}x" for scale in SCALES), "Mean error"], rows)
    verdict = report.against(f"under {TARGET_POINTS}", mean(errors) < TARGET_POINTS)
    report.paragraph(f"Mean error {mean(errors):.2f} points ({verdict}); worst {max(errors):.1f}.")
