"""Traces that are the lines of `watch fetchers mutations`, from Hearth or memcached.

    ts=1797837829.895534 gid=1 type=item_get key=user%3A1 status=not_found clsid=0 cfd=18 size=0
    ts=1797837829.895652 gid=2 type=item_get key=user%3A1 status=not_found clsid=0 cfd=18 size=0
    ts=1797837829.895991 gid=3 type=item_store key=user%3A1 status=stored cmd=set ... cfd=18 size=5

This is one read that missed, and one set: a change looks its key up too. Such a lookup would make
every new item seem to have been read again, so it is left out. A miss has no size, and takes the
one that its key has in other lines.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median_low
from urllib.parse import unquote

from bench import report
from bench.errors import BenchError
from bench.traces.text import Lines
from bench.traces.trace import DEFAULT_SIZE, SIZE_MAX, Trace

PREAMBLE_MAX = 8  # lines before the first event: the OK, and whatever telnet prints
EVENT = re.compile(r"ts=[\d.]+ gid=\d+ type=")
REFUSAL = re.compile(r"ERROR|(CLIENT|SERVER)_ERROR .*")
SKIPPED = re.compile(r"skipped=(\d{1,20})")


@dataclass(slots=True)
class Lookup:
    key: str
    found: bool
    size: int | None  # the latest that was known by then
    is_read: bool = True


@dataclass
class Capture:
    lookups: list[Lookup] = field(default_factory=list)
    last_by_connection: dict[str, Lookup] = field(default_factory=dict)
    first_sizes: dict[str, int] = field(default_factory=dict)
    latest_sizes: dict[str, int] = field(default_factory=dict)
    has_stores: bool = False
    skipped: int = 0


def is_capture(opening: list[str]) -> bool:
    """Goes by a file's first lines. A capture may hold nothing but the server's reply."""
    if len(opening) == 1 and (opening[0] == "OK" or REFUSAL.fullmatch(opening[0])):
        return True
    return any(map(EVENT.match, opening))


def _take_event(capture: Capture, line: str) -> bool:
    """Returns whether the line was whole."""
    fields = dict(word.partition("=")[::2] for word in line.split())
    kind, status, size = fields["type"], fields.get("status"), fields.get("size")
    if kind not in ("item_get", "item_store", "deleted"):
        return True
    if not fields.get("key") or not (status or kind == "deleted"):
        return False
    key, connection = unquote(fields["key"], "latin-1"), fields.get("cfd", "")

    if status in ("found", "stored") and size is not None:
        if not (size.isdecimal() and len(size) < 20):
            return False
        capture.latest_sizes[key] = min(int(size), SIZE_MAX)
        capture.first_sizes.setdefault(key, capture.latest_sizes[key])
    if kind == "item_get":
        capture.lookups.append(Lookup(key, status == "found", capture.latest_sizes.get(key)))
        capture.last_by_connection[connection] = capture.lookups[-1]
    elif (own := capture.last_by_connection.pop(connection, None)) and own.key == key:
        own.is_read = False
    capture.has_stores |= kind == "item_store"
    return True


def _read_capture(path: Path, lines: Lines) -> Capture:
    """The last line may be anything, since a capture is ended wherever it happens to be."""
    capture, complaint = Capture(), None
    begun = False
    for number, line in lines:
        if complaint:
            raise BenchError(complaint)
        line = line.strip()
        if EVENT.match(line):
            begun = True
            understood = _take_event(capture, line)
        elif skipped := SKIPPED.fullmatch(line):
            capture.skipped += int(skipped[1])
            understood = True
        elif REFUSAL.fullmatch(line) and not begun:
            raise BenchError(f"{path}: the server refused to be watched: {line[:80]}")
        else:
            understood = line == "OK" or not begun
        if not understood:
            complaint = f"{path}, line {number}: {line[:80]!r} is not a whole line of `watch`"
    return capture


def _guess_sets(lookups: list[Lookup]) -> None:
    """Without the lines of stores, a key's second miss in a row is taken for the set after one."""
    missed: set[str] = set()
    for lookup in lookups:
        if lookup.found or lookup.key in missed:
            lookup.is_read = lookup.found
            missed.discard(lookup.key)
        else:
            missed.add(lookup.key)


def parse(path: Path, lines: Lines, trace: Trace) -> None:
    """Adds the reads to `trace`."""
    capture = _read_capture(path, lines)
    if not capture.lookups:
        raise BenchError(f"{path} has no lookups; capture them with `watch fetchers mutations`")
    if capture.skipped:
        report.warn(f"{path}: the server skipped {capture.skipped:,} lines beside "
                    f"{len(capture.lookups):,} lookups that it sent, so the trace has gaps")
    if not capture.has_stores:
        report.warn(f"{path} has no stores, so sets are told from reads by guesswork, and a key "
                    "that never hit has the median size; `watch fetchers mutations` has both")
        _guess_sets(capture.lookups)

    sizes = capture.first_sizes
    trace.sized = bool(sizes)
    usual_size = median_low(sizes.values()) if sizes else DEFAULT_SIZE
    never_stored = 0
    for lookup in capture.lookups:
        if not lookup.is_read:
            continue
        if lookup.size is not None:
            trace.add(lookup.key, lookup.size)
        elif lookup.key in sizes or not (sizes and capture.has_stores):
            trace.add(lookup.key, sizes.get(lookup.key, usual_size))
        else:
            never_stored += 1
    if never_stored:
        report.warn(f"{path}: reads of keys that were never stored would miss in any cache, and "
                    f"are left out ({never_stored:,} in all)")
