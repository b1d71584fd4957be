"""The lines of a trace file, however it is compressed or encoded."""

import codecs
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, cast

from bench import report
from bench.errors import BenchError

LINES_PER_REPORT = 1 << 18
SEPARATOR_HINT = re.compile(r"sep=.?")

Lines = Iterator[tuple[int, str]]  # each with its number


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


def content(path: Path) -> Lines:
    """Each line and its number, leaving out blank lines, comments and a spreadsheet's `sep=`."""
    begun = warned = False
    for number, line in enumerate(_lines(path), 1):
        if number % LINES_PER_REPORT == 0:
            report.progress(f"{path.name}: reading line {number:,}")
        if "\0" in line:
            raise BenchError(f"{path}, line {number}: this is not UTF-8 text, xz or gzip")
        text = line.strip()
        if text.startswith("#"):
            # Among the requests it may be a key, or a spreadsheet's error such as #N/A.
            if begun and not warned:
                report.warn(f"{path}, line {number}: lines that start with # are left out")
                warned = True
        elif text and not (number == 1 and SEPARATOR_HINT.fullmatch(text)):
            begun = True
            yield number, line
