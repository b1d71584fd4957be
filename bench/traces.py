"""Access traces: reading them from text, and packing them for hearth-replay.

A line holds a key, and optionally the size of its value after a comma, semicolon or blank.
"""

import codecs
import gzip
import io
import lzma
import re
import zlib
from array import array
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import IO, cast

from bench import report
from bench.errors import BenchError

DEFAULT_SIZE = 100
SIZE_MAX = 16 << 20
FIELDS = 4  # of `struct request` in tools/replay/trace.h
LINES_PER_REPORT = 1 << 18

FIELD = re.compile(r'"((?:[^"]|"")*)"|([^\s,;]+)')
NEEDS_PARSING = re.compile(r'[\s,;"\x00]')
KEY_HEADING = re.compile(r"((cache|obj|object|item)[ _-]?)?(keys?|id)", re.IGNORECASE)


@dataclass
class Trace:
    name: str
    sized: bool = False
    rate: int = 0  # requests a second, if it has TTLs and so must keep to a pace
    numbers: dict[object, int] = field(default_factory=dict)
    packed: "array[int]" = field(default_factory=lambda: array("I"))

    def add(self, key: object, size: int = DEFAULT_SIZE, ttl: int = 0, write: bool = False) -> None:
        self.packed.extend((self.numbers.setdefault(key, len(self.numbers)), size, ttl, write))

    @property
    def keys(self) -> int:
        return len(self.numbers)

    @property
    def requests(self) -> int:
        return len(self.packed) // FIELDS


def _lines(path: Path) -> Iterator[str]:
    """Goes by the file's first bytes, not its name. A key need not be valid UTF-8."""
    with ExitStack() as stack:
        raw: io.BufferedReader | lzma.LZMAFile | gzip.GzipFile
        raw = stack.enter_context(path.open("rb"))
        if raw.peek(6).startswith(b"\xfd7zXZ"):
            raw = stack.enter_context(lzma.LZMAFile(raw))
        elif raw.peek(2).startswith(b"\x1f\x8b"):
            raw = stack.enter_context(gzip.GzipFile(fileobj=raw))
        wide = raw.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        encoding = "utf-16" if wide else "utf-8-sig"
        yield from io.TextIOWrapper(cast(IO[bytes], raw), encoding, errors="surrogateescape")


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and fields, leaving out blank lines and comments."""
    for number, line in enumerate(_lines(path), 1):
        if number % LINES_PER_REPORT == 0:
            report.progress(f"{path.name}: reading line {number:,}")
        line = line.strip()
        if not line or line[0] == "#":
            continue
        if not NEEDS_PARSING.search(line):
            yield number, [line]
        elif "\0" in line:
            raise BenchError(f"{path}, line {number}: this is not UTF-8 text, xz or gzip")
        elif fields := [quoted or plain for quoted, plain in FIELD.findall(line)]:
            yield number, fields


def _is_header(first: list[str], second: list[str]) -> bool:
    """A heading for the keys, or words in a column that goes on with numbers."""
    return bool(KEY_HEADING.fullmatch(" ".join(first))) or (
        second[-1].isdecimal() and not any(map(str.isdecimal, first[-1]))
    )


def _parse(path: Path) -> Trace:
    rows = _rows(path)
    opening = list(islice(rows, 2))
    if opening and _is_header(opening[0][1], opening[-1][1]):
        del opening[0]
    if not opening:
        raise BenchError(f"{path} has no requests")

    trace = Trace(path.name.split(".")[0] or path.name, sized=len(opening[0][1]) > 1)
    expected = "a key and a size" if trace.sized else "a key alone"
    for number, fields in chain(opening, rows):
        if len(fields) != 1 + trace.sized:
            found = " ".join(fields)[:80]
            raise BenchError(f"{path}, line {number}: expected {expected}, not {found!r}")
        if not trace.sized:
            trace.add(fields[0])
        elif fields[1].isdecimal() and len(fields[1]) < 20 and int(fields[1]) <= SIZE_MAX:
            trace.add(fields[0], int(fields[1]))
        else:
            raise BenchError(
                f"{path}, line {number}: the size {fields[1][:80]!r} is not a whole number of "
                f"bytes up to {SIZE_MAX}"
            )
    return trace


def read(path: Path) -> Trace:
    try:
        return _parse(path)
    except OSError as error:
        raise BenchError(f"cannot read {path}: {error.strerror or error}") from None
    except (EOFError, lzma.LZMAError, zlib.error, UnicodeError) as error:
        raise BenchError(f"{path} is damaged: {error}") from None
