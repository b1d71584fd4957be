"""Access traces: reading them from text, and packing them for hearth-replay.

A line holds a key, and optionally the size of its value after a comma, semicolon or blank. A
table whose first line heads one column `key` and another `size` may have others too, in any order.
"""

import codecs
import csv
import gzip
import io
import lzma
import re
import zlib
from array import array
from collections.abc import Iterable, Iterator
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
NEEDS_PARSING = re.compile(r'[\s,;"]')
SEPARATOR = re.compile(r"[,;\t]")
SEPARATOR_HINT = re.compile(r"sep=.?")
KEY_HEADING = re.compile(r"((cache|obj|object|item)[ _-]?)?(keys?|id)", re.IGNORECASE)
SIZE_HEADING = re.compile(r"((value|obj|object|item)[ _-]?)?(size|bytes|length)", re.IGNORECASE)

Rows = Iterator[tuple[int, list[str]]]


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


def _content(path: Path) -> Iterator[tuple[int, str]]:
    """Each line and its number, leaving out blank lines, comments and a spreadsheet's `sep=`."""
    for number, line in enumerate(_lines(path), 1):
        if number % LINES_PER_REPORT == 0:
            report.progress(f"{path.name}: reading line {number:,}")
        if "\0" in line:
            raise BenchError(f"{path}, line {number}: this is not UTF-8 text, xz or gzip")
        text = line.strip()
        if text and text[0] != "#" and not (number == 1 and SEPARATOR_HINT.fullmatch(text)):
            yield number, line


def _plain_rows(lines: Iterable[tuple[int, str]]) -> Rows:
    for number, line in lines:
        line = line.strip()
        if not NEEDS_PARSING.search(line):
            yield number, [line]
        elif fields := [quoted or plain for quoted, plain in FIELD.findall(line)]:
            yield number, fields


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator,
                                                      skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _column(headings: list[str], pattern: re.Pattern[str]) -> list[int]:
    return [column for column, heading in enumerate(headings) if pattern.fullmatch(heading)]


def _table_rows(path: Path, lines: Iterable[tuple[int, str]], separator: str,
                headings: list[str]) -> Rows:
    """The key and the size, wherever the headings put them."""
    keys, sizes = _column(headings, KEY_HEADING), _column(headings, SIZE_HEADING)
    if len(keys) > 1 or len(sizes) != (len(headings) > 1):
        raise BenchError(f"{path}: among the headings {', '.join(headings)[:80]!r}, name exactly "
                         "one 'key' and one 'size', or keep only the keys' column")
    for number, line in lines:
        if cells := _cells(line, separator):
            fields = [cells[column] for column in keys + sizes if column < len(cells)]
            if len(cells) > len(headings) or len(fields) < len(keys + sizes) or not fields[0]:
                raise BenchError(f"{path}, line {number}: {line.strip()[:80]!r} does not fit the "
                                 f"headings {', '.join(headings)[:80]!r}")
            yield number, fields


def _is_header(first: list[str], second: list[str]) -> bool:
    """A heading for the keys, or words in a column that goes on with numbers."""
    return bool(KEY_HEADING.fullmatch(" ".join(first))) or (
        len(first) >= len(second)
        and second[-1].isdecimal()
        and not any(map(str.isdecimal, first[-1]))
    )


def _rows(path: Path) -> Rows:
    """Each request's line number and fields."""
    lines = _content(path)
    first = list(islice(lines, 1))
    if first and (separator := SEPARATOR.search(first[0][1])):
        headings = _cells(first[0][1], separator[0])
        if _column(headings, KEY_HEADING) and not any(map(str.isdecimal, headings)):
            return _table_rows(path, lines, separator[0], headings)

    rows = _plain_rows(chain(first, lines))
    opening = list(islice(rows, 2))
    if opening and _is_header(opening[0][1], opening[-1][1]):
        del opening[0]
    return chain(opening, rows)


def _parse(path: Path) -> Trace:
    rows = _rows(path)
    opening = list(islice(rows, 1))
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
    except (EOFError, lzma.LZMAError, zlib.error, UnicodeError, csv.Error) as error:
        raise BenchError(f"{path} is damaged: {error}") from None
