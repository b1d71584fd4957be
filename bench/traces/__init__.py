"""Access traces: reading them from text, and packing them for hearth-replay.

A line holds a key, and optionally the size of its value after a comma, semicolon or blank. A table
may have other columns too, if `key` and `size` head theirs or the user names them. A file of a
server's `watch` lines is recognised by its content.
"""

import csv
import lzma
import zlib
from itertools import chain, islice
from pathlib import Path

from bench.errors import BenchError
from bench.traces import table, text, watch
from bench.traces.table import Columns
from bench.traces.trace import DEFAULT_SIZE, FIELDS, Trace

__all__ = ["DEFAULT_SIZE", "FIELDS", "Columns", "Trace", "read"]


def _parse(path: Path, columns: Columns | None) -> Trace:
    trace = Trace(path.name.split(".")[0] or path.name)
    lines = text.content(path)
    opening = list(islice(lines, watch.PREAMBLE_MAX + 1))
    if watch.is_capture([line.strip() for _, line in opening]):
        watch.parse(path, chain(opening, lines), trace)
    else:
        table.parse(path, chain(opening, lines), columns, trace)
    if not trace.requests:
        raise BenchError(f"{path} has no requests")
    return trace


def read(path: Path, columns: Columns | None = None) -> Trace:
    try:
        return _parse(path, columns)
    except OSError as error:
        raise BenchError(f"cannot read {path}: {error.strerror or error}") from None
    except (EOFError, lzma.LZMAError, zlib.error, UnicodeError, csv.Error) as error:
        raise BenchError(f"{path} is damaged: {error}") from None
