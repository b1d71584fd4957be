"""Traces that are lists or tables: finding the key and the size among the columns."""

import csv
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from bench import report
from bench.errors import BenchError
from bench.traces.text import Lines
from bench.traces.trace import FIELDS, SIZE_MAX, Trace

FIELD = re.compile(r'"((?:[^"]|"")*)"|([^\s,;]+)')
NEEDS_PARSING = re.compile(r'[\s,;"]')
SEPARATOR = re.compile(r"[,;\t]")
KEY_HEADING = re.compile(r"((cache|obj|object|item)[ _-]?)?(keys?|id)", re.IGNORECASE)
SIZE_HEADING = re.compile(r"((value|obj|object|item)[ _-]?)?(size|bytes|length)", re.IGNORECASE)
TIME_HEADING = re.compile(r"ts|(time|date)([ _-]?(stamp|time))?([ _(-].*)?", re.IGNORECASE)
# Data frames write 100 as 100.0. With three zeros, the point might separate thousands.
SIZE = re.compile(r"(\d{1,19})(\.00?)?")
TOTAL_ROW = re.compile(r'[\s,;"]*((grand |sub)?totals?|sum):?([\s,;"][\s\d,;."]*)?', re.IGNORECASE)

ADVICE = (
    "Say which column holds the key with --key-column, by its number from 1 or its heading, and "
    "which holds the size, if any, with --size-column"
)
# With fewer returning keys than this, every cache misses nearly every request.
RETURNING_SHARE_MIN = 0.01
# Fewer repeated keys than this say nothing about whether their sizes are sizes.
REPEATS_TO_JUDGE = 20
OPENING_REQUESTS = 200_000

Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Columns:
    """As the user has named them: each by its number from 1, or by its heading."""

    key: str
    size: str | None = None


def _without_total(path: Path, lines: Lines) -> Lines:
    """A spreadsheet may end with a row of sums, and then with empty rows."""
    held = next(lines, None)
    for following in lines:
        if held and following[1].strip(',; \t\r\n'):
            yield held
            held = following
    if held and TOTAL_ROW.fullmatch(held[1]):
        report.warn(f"{path}, line {held[0]}: {held[1].strip()[:80]!r} is left out as a total")
    elif held:
        yield held


def _plain_rows(lines: Lines) -> Rows:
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


def _table_rows(path: Path, lines: Lines, separator: str, headings: list[str]) -> Rows:
    """The key and the size, wherever the headings put them."""
    keys, sizes = _column(headings, KEY_HEADING), _column(headings, SIZE_HEADING)
    if len(keys) > 1 or len(sizes) != (len(headings) > 1):
        raise BenchError(f"{path}: among the headings {', '.join(headings)[:80]!r}, name exactly "
                         f"one 'key' and one 'size', or keep only the keys' column. {ADVICE}")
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


def _found_rows(path: Path, lines: Lines) -> tuple[Rows, bool]:
    """Each request's line number and fields, and whether headings named the columns."""
    first = list(islice(lines, 1))
    if first and (separator := SEPARATOR.search(first[0][1])):
        headings = _cells(first[0][1], separator[0])
        if _column(headings, KEY_HEADING) and not any(map(str.isdecimal, headings)):
            return _table_rows(path, lines, separator[0], headings), True

    rows = _plain_rows(chain(first, lines))
    opening = list(islice(rows, 2))
    if opening and _is_header(opening[0][1], opening[-1][1]):
        headings = opening.pop(0)[1]
        if time := next(filter(TIME_HEADING.fullmatch, headings), None):
            raise BenchError(f"{path}: the column {time!r} is neither a key nor a size. {ADVICE}")
    return chain(opening, rows), False


def _position(path: Path, name: str, first: list[str]) -> int:
    if name.isdecimal():
        found = [int(name) - 1] if 1 <= int(name) <= len(first) else []
    else:
        found = [column for column, cell in enumerate(first) if cell.lower() == name.lower()]
    if len(found) != 1:
        raise BenchError(f"{path} has {'more than one' if found else 'no'} column {name!r}: its "
                         f"first line has {', '.join(first)[:80]!r}")
    return found[0]


def _heads_numbers(first: list[str], second: list[str]) -> bool:
    return not re.search(r"\d", "".join(first)) and any(cell[:1].isdecimal() for cell in second)


def _chosen_rows(path: Path, lines: Lines, columns: Columns) -> Rows:
    opening = list(islice(lines, 2))
    if not opening:
        return
    separator = SEPARATOR.search(opening[0][1].strip())

    def split(line: str) -> list[str]:
        return _cells(line, separator[0]) if separator else line.split()

    first, second = split(opening[0][1]), split(opening[-1][1])
    names = [name for name in (columns.key, columns.size) if name is not None]
    positions = [_position(path, name, first) for name in names]
    if len(set(positions)) < len(positions):
        raise BenchError(f"{path}: the key and the size cannot share a column")
    if not all(map(str.isdecimal, names)) or _heads_numbers(first, second):
        del opening[0]
    for number, line in chain(opening, lines):
        cells = split(line)
        if max(positions) >= len(cells) or not cells[positions[0]]:
            raise BenchError(f"{path}, line {number}: {line.strip()[:80]!r} has nothing in "
                             f"column {' or '.join(names)}")
        yield number, [cells[position] for position in positions]


def _add_rows(path: Path, rows: Rows, trace: Trace) -> None:
    opening = list(islice(rows, 1))
    trace.sized = any(len(fields) > 1 for _, fields in opening)
    expected = "a key and a size" if trace.sized else "a key alone"
    for number, fields in chain(opening, rows):
        if len(fields) != 1 + trace.sized:
            found = " ".join(fields)[:80]
            raise BenchError(f"{path}, line {number}: expected {expected}, not {found!r}. {ADVICE}")
        if not trace.sized:
            trace.add(fields[0])
        elif (size := SIZE.fullmatch(fields[1])) and int(size[1]) <= SIZE_MAX:
            trace.add(fields[0], int(size[1]))
        else:
            raise BenchError(
                f"{path}, line {number}: the size {fields[1][:80]!r} is not a whole number of "
                f"bytes up to {SIZE_MAX}. {ADVICE}"
            )


def _keys_seldom_return(trace: Trace) -> bool:
    """A run of one key counts as one request, since a column of times has such runs too."""
    keys = trace.packed[::FIELDS]
    runs: int = 1 + sum(map(operator.ne, keys, keys[1:]))
    return runs - trace.keys < RETURNING_SHARE_MIN * runs


def _sizes_seldom_hold(trace: Trace) -> bool:
    """Whether a key that repeats has mostly changed its size, judged by the trace's opening."""
    opening = trace.packed[:OPENING_REQUESTS * FIELDS]
    latest: dict[int, int] = {}
    repeats = changes = 0
    for key, size in zip(opening[::FIELDS], opening[1::FIELDS]):
        repeats += key in latest
        changes += latest.get(key, size) != size
        latest[key] = size
    return repeats >= REPEATS_TO_JUDGE and changes > repeats / 2


def _check_columns(path: Path, trace: Trace, guessed: bool) -> None:
    """Any two columns of numbers can be read as keys and sizes, so look at how they behave."""
    if _keys_seldom_return(trace):
        problem = "hardly any key comes back, as if the keys were times or row numbers"
    elif guessed and _sizes_seldom_hold(trace):
        problem = "a key's size changes on most of its requests, as if it were no size"
    else:
        return
    if guessed:
        raise BenchError(
            f"{path}: with the first column as the key and the second as its size, {problem}. "
            f"{ADVICE}"
        )
    report.warn(f"{path}: {problem}, so every cache will miss alike")


def parse(path: Path, lines: Lines, columns: Columns | None, trace: Trace) -> None:
    """Adds the requests to `trace`."""
    lines = _without_total(path, lines)
    if columns:
        rows, named = _chosen_rows(path, lines, columns), True
    else:
        rows, named = _found_rows(path, lines)
    _add_rows(path, rows, trace)
    if trace.requests:
        _check_columns(path, trace, guessed=trace.sized and not named)
