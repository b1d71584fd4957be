"""SPIN finds no fault in engine.pml, and finds each bug that can be planted in it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

MODEL = Path(__file__).with_name("engine.pml")


def verify(directory, *definitions, compiling=("-O0",), table="-w24"):
    def run(*command):
        return subprocess.run(command, cwd=directory, check=True, timeout=900, text=True,
                              stdout=subprocess.PIPE).stdout
    run("spin", *definitions, "-a", MODEL)
    run("gcc", "-w", *compiling, "-DSAFETY", "-o", "pan", "pan.c")
    return run("./pan", table)


def test_the_protocol_is_sound(tmp_path):
    report = verify(tmp_path, "-DOPERATIONS=2", compiling=["-O1"])
    print(report)
    assert "errors: 0" in report
    assert "Search not completed" not in report and "depth too small" not in report
    # A branch that is never taken would be checked by nothing.
    assert set(re.findall(r"\((\d+) of \d+ states\)", report)) == {"0"}


@pytest.mark.skipif("SOAK_SECONDS" not in os.environ, reason="a long check")
def test_no_fault_is_found_with_three_operations(tmp_path):
    """There are too many states to keep, so each is remembered by a few bits of its hash."""
    report = verify(tmp_path, "-DOPERATIONS=3", compiling=["-O2", "-DBITSTATE"], table="-w32")
    print(report)
    assert "errors: 0" in report


@pytest.mark.parametrize("bug, symptom", [
    ("TAIL_WAITS_FOR_ITEM", "invalid end state"),
    ("PENDING_ITEM_RELEASED", "assertion violated.*place"),
    ("LENT_ITEM_MOVED", "assertion violated.*lent_value"),
    ("LENT_ITEM_OVERWRITTEN", "assertion violated.*lent_value"),
    ("VISITED_PAGE_FREED", "assertion violated page_has_class"),
    ("COPY_UNCHECKED", "assertion violated.*old==items"),
    ("FIND_UNCHECKED", r"assertion violated \(ref==indexed"),
    ("PAGE_TAKEN_FROM_MAGAZINE", "assertion violated.*page_has_class"),
])
def test_a_planted_bug_is_found(tmp_path, bug, symptom):
    assert re.search(f"pan:1: {symptom}", verify(tmp_path, "-DOPERATIONS=2", f"-DBUG={bug}"))
