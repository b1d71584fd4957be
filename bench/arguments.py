"""Command-line options that several suites share."""

import argparse
import math
import shlex
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from bench import commits, traces
from bench.errors import BenchError


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def count_or_zero(text: str) -> int:
    return 0 if text == "0" else count(text)


def counts(text: str) -> list[int]:
    return [count(word) for word in text.split(",")]


def seconds(text: str) -> float:
    if not 0.01 <= float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a time of 0.01 seconds or more")
    return float(text)


def _names(known: list[str], programs_too: bool = False) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        chosen = list(dict.fromkeys(text.split(",")))
        for name in chosen:
            if name in known or programs_too and ("/" in name or commits.is_named(name)):
                continue
            others = ", a path or @COMMIT" if programs_too else ""
            raise argparse.ArgumentTypeError(f"'{name}' is not one of {', '.join(known)}{others}")
        return chosen

    return parse


def add_workloads(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    known = list(names)
    parser.add_argument(
        "-w", "--workloads", type=_names(known), default=known, metavar="LIST",
        help=f"which to run (default: {','.join(known)})",
    )


def add_servers(
    parser: argparse.ArgumentParser, default: Sequence[str] = ("memcached", "hearth")
) -> None:
    known = list(dict.fromkeys(["memcached", *default]))
    parser.add_argument(
        "-s", "--servers", type=_names(known, programs_too=True), default=default, metavar="LIST",
        help="names, paths of programs that take memcached's flags, or @COMMIT for a build of that "
        f"commit; ratios are to the first (default: {','.join(default)})",
    )
    add_hearth(parser)


def add_hearth(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hearth", metavar="PATH",
        help="the binary of the server named hearth, or @COMMIT (default: the build's)",
    )
    parser.add_argument(
        "--hearth-flags", type=shlex.split, default=[], metavar="WORDS",
        help="more flags for that server, as in --hearth-flags='-o lru_mode=flat'",
    )


def add_traces(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument("traces", nargs="+" if required else "*", type=Path, metavar="TRACE")
    parser.add_argument(
        "--key-column", metavar="COLUMN",
        help="which column of a table holds the key: its number from 1, or its heading",
    )
    parser.add_argument(
        "--size-column", metavar="COLUMN",
        help="with --key-column: which holds the value's size in bytes (default: none does)",
    )


def columns(options: argparse.Namespace) -> traces.Columns | None:
    if options.key_column is not None:
        return traces.Columns(options.key_column, options.size_column)
    if options.size_column is not None:
        raise BenchError("--size-column needs --key-column")
    return None


def add_rounds(parser: argparse.ArgumentParser, rounds: int, turn_seconds: float) -> None:
    parser.add_argument(
        "-r", "--rounds", type=count, default=rounds, metavar="N",
        help="how many turns each server has (default: %(default)s)",
    )
    parser.add_argument(
        "-t", "--seconds", type=seconds, default=turn_seconds, metavar="S",
        help="the length of a turn (default: %(default)s)",
    )


def add_memory(parser: argparse.ArgumentParser, mib: int) -> None:
    parser.add_argument(
        "-m", "--memory", type=count, default=mib, metavar="MIB",
        help="the server's -m (default: %(default)s)",
    )
