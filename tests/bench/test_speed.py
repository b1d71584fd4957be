"""The speed suite's workloads and targets are what they say. Nothing is measured here."""

import argparse
import math

import pytest

from bench import commits
from bench.errors import BenchError
from bench.generator import Result
from bench.rounds import Turns
from bench.suites import speed


def turns(hits):
    return Turns([Result(1, hits, 0, 0, 0, 1, 1, 1, 1, seconds=1, generator_cpu=1, server_cpu=1)])


@pytest.mark.parametrize("baseline, workload, hits, cell", [
    ("@release", "mixed", 120, "1.2, met"),
    ("@release", "mixed", 119, "1.2, MISSED"),
    ("@release", "evict", 200, "1.3, met"),
    ("memcached", "evict", 200, "5, MISSED"),
    ("memcached", "mixed", 200, ""),
    ("@other", "evict", 200, ""),
    ("/a/path", "evict", 200, ""),
])
def test_the_target_is_that_of_the_baseline(monkeypatch, baseline, workload, hits, cell):
    hashes = {"@release": "ecccbed" + "0" * 33, "@other": "1" * 40}
    monkeypatch.setattr(commits, "resolve", hashes.get)
    results = {workload: {baseline: turns(100), "hearth": turns(hits)}}
    assert speed.target_cell(results, workload, baseline) == cell


def test_mixed_keys_come_to_four_times_the_memory():
    mixed = speed.WORKLOADS["mixed"]
    median, sigma, _ = map(float, mixed.stream.value_sizes.split(":")[1:])
    each = 20 + median * math.exp(sigma ** 2 / 2)
    assert mixed.stream.keys * each == pytest.approx(4 * (mixed.memory_mib << 20), rel=0.01)


def test_mixed_leaves_out_the_server_with_no_cache():
    options = argparse.Namespace(servers=["memcached", "no-cache", "hearth"])
    assert speed.lineup_for(options, "single") == options.servers
    assert speed.lineup_for(options, "mixed") == ["memcached", "hearth"]
    with pytest.raises(BenchError, match="cannot be its baseline"):
        speed.lineup_for(argparse.Namespace(servers=["no-cache", "hearth"]), "mixed")
