"""Results go to standard output as Markdown, and progress to standard error."""

import argparse
import sys
from collections.abc import Sequence

from bench import machine, servers

CLEAR_LINE = "\r\x1b[K"


def progress(text: str) -> None:
    """Shown only on a terminal, and only until the next."""
    if sys.stderr.isatty():
        print(CLEAR_LINE + text, end="", file=sys.stderr, flush=True)


def warn(text: str) -> None:
    progress("")
    print(f"bench: {text}", file=sys.stderr)


def paragraph(text: str) -> None:
    progress("")
    print(text, end="\n\n", flush=True)


def heading(title: str, options: argparse.Namespace) -> None:
    """The title, and what is measured on what."""
    versions = [servers.version(options, name) for name in getattr(options, "servers", [])]
    paragraph(f"## {title}")
    paragraph("; ".join([machine.describe(), *versions]) + ".")


def table(headings: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> None:
    """The first `labels` columns are aligned left, and the figures after them right."""
    widths = [max(3, *map(len, column)) for column in zip(headings, *rows, strict=True)]
    rule = ["-" * (width - 1) + ("-" if i < labels else ":") for i, width in enumerate(widths)]

    def line(cells: Sequence[str]) -> str:
        padded = [
            cell.ljust(width) if i < labels else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(cells, widths))
        ]
        return f"| {' | '.join(padded)} |"

    paragraph("\n".join(map(line, [headings, rule, *rows])))


def figure(number: float) -> str:
    """About three significant digits."""
    decimals = 0 if abs(number) >= 100 else 1 if abs(number) >= 10 else 2
    return f"{number:,.{decimals}f}"


def has_target(options: argparse.Namespace, server: str) -> bool:
    """Targets are for Hearth's ratios to memcached."""
    return server == "hearth" and options.servers[0] == "memcached"


def against(target: str, met: bool) -> str:
    return f"{target}, {'met' if met else 'MISSED'}"
