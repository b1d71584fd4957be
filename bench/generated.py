"""Generated workloads: patterns that trouble eviction policies. None is a record of real traffic.

Each takes the number of 100-byte values that the cache holds, and is sized from that.
"""

import random
from collections.abc import Callable
from itertools import accumulate

from bench.traces import Trace


def _zipf(dice: random.Random, keys: int, count: int, exponent: float = 0.9) -> list[int]:
    weights = list(accumulate(rank**-exponent for rank in range(1, keys + 1)))
    return dice.choices(range(keys), cum_weights=weights, k=count)


def scan(trace: Trace, dice: random.Random, capacity: int) -> None:
    """A popular set of half the memory, read between scans of twice the memory."""
    for turn in range(4):
        for key in _zipf(dice, capacity // 2, 4 * capacity, exponent=0.6):
            trace.add(key)
        for key in range(2 * capacity):
            trace.add((turn, key))


def loop(trace: Trace, dice: random.Random, capacity: int) -> None:
    """Twenty passes, in order, over a tenth more keys than fit."""
    for _ in range(20):
        for key in range(capacity * 11 // 10):
            trace.add(key)


def moving(trace: Trace, dice: random.Random, capacity: int) -> None:
    """A working set of 70% of the memory that is replaced five times."""
    for turn in range(6):
        for key in _zipf(dice, capacity * 7 // 10, 4 * capacity, exponent=0.5):
            trace.add((turn, key))


def overwritten(trace: Trace, dice: random.Random, capacity: int) -> None:
    """Zipf over five times the memory; half the requests are writes."""
    for key in _zipf(dice, 5 * capacity, 20 * capacity):
        trace.add(key, write=dice.random() < 0.5)


def mixed(trace: Trace, dice: random.Random, capacity: int) -> None:
    """Zipf; log-normal sizes with a median of 224 bytes; a third of the keys live 1 to 3 s."""
    trace.sized = True
    trace.rate = capacity // 2
    sizes = [min(round(224 * dice.lognormvariate(0, 1.2)), 100_000) for _ in range(capacity)]
    for key in _zipf(dice, len(sizes), 4 * capacity):
        trace.add(key, sizes[key], ttl=0 if key % 3 else 1 + key // 3 % 3)


Pattern = Callable[[Trace, random.Random, int], None]

# Each with the least -m that is fair: memcached gives every size class a page of 1 MiB, even past
# its limit, so with many sizes and a small -m it would be using several times the memory.
PATTERNS: dict[Pattern, int] = {scan: 1, loop: 1, moving: 1, overwritten: 1, mixed: 64}


def generate(pattern: Pattern, capacity: int) -> Trace:
    trace = Trace(pattern.__name__)
    pattern(trace, random.Random(1), capacity)
    return trace
