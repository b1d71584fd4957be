"""Hearth must answer random requests as Debian's memcached does. See differential/.

HEARTH_SEEDS=100 tries more sequences than the usual two.
"""

import os

import pytest

from differential import binary, meta, text
from differential.comparison import Comparison, Mismatch
from differential.dialect import LINES, PACKETS
from differential.samples import Samples

PROTOCOLS = {"text": (LINES, text.draw), "meta": (LINES, meta.draw),
             "binary": (PACKETS, binary.draw)}
SEEDS = range(int(os.environ.get("HEARTH_SEEDS", 2)))
PIPELINES = 400


@pytest.fixture
def oracle(start_memcached):
    """It has no background threads: while one holds an item, decr does not pad its value."""
    return start_memcached("-m", 1024, "-o", "no_lru_maintainer,no_lru_crawler")


def compare(subject, oracle, protocols, seed):
    samples = Samples(f"{protocols} {seed}")
    comparison = Comparison(subject, oracle, samples)
    for _ in range(PIPELINES):
        dialect, draw = PROTOCOLS[samples.choice(protocols.split("+"))]
        comparison.compare(dialect, draw, samples.choice([1, 1, 2, 3, 5, 8, 40]))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("protocols", ["text", "meta", "binary", "text+meta+binary"])
def test_replies_and_counters_match(start, oracle, protocols, seed):
    compare(start("-m", 1024), oracle, protocols, seed)


@pytest.mark.parametrize("protocols", PROTOCOLS)
def test_the_comparison_notices_a_server_that_differs(start, oracle, protocols):
    with pytest.raises(Mismatch, match="the reply began"):
        compare(start("-m", 1024, "-C"), oracle, protocols, seed=0)
