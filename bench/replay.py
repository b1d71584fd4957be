"""Running hearth-replay, which counts a trace's misses."""

import argparse
import dataclasses
import json
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from bench import machine, report, servers
from bench.errors import BenchError
from bench.traces import Trace

MODES = ("flat", "segmented", "adaptive")
OPTIMUM = "optimum"
WIRE_DEPTH = 100
WORKERS = 8
WRITERS = ("even", "skewed", "single", "changing")
LENGTH_MAX = 1 << 16


@dataclass(frozen=True)
class Outcome:
    reads: int
    misses: int
    items: int  # held at the end
    curve: Sequence[float] = ()  # the engine's own estimates, if it ran in process

    @property
    def miss_ratio(self) -> float:
        return self.misses / self.reads


@dataclass(frozen=True)
class Player:
    options: argparse.Namespace
    trace: Trace
    packed_path: str

    def _run(self, **flags: object) -> Outcome:
        words = [machine.tool(self.options.build, "replay"), "--trace", self.packed_path]
        for name, value in flags.items():
            words += ["--" + name.replace("_", "-"), str(value)]
        # It and the server take turns, so a second core would add only the time to wake it.
        core = machine.SERVER_CORE if "port" in flags else None
        finished = subprocess.run(machine.pinned(words, core), capture_output=True, text=True)
        if finished.returncode != 0:
            raise BenchError(finished.stderr.strip() or "hearth-replay failed")
        return Outcome(**json.loads(finished.stdout))

    def _one_at_a_time(self, **flags: object) -> Outcome:
        return self._run(
            depth=1, rate=self.options.pace, maintain_every=self.options.maintain_every, **flags
        )

    def in_process(self, mode: str, items: int, depth: int = 1) -> Outcome:
        """With values all of one size, in a cache that holds about so many."""
        report.progress(f"{self.trace.name}: {mode}, {items:,} items")
        interval = self.options.maintain_every
        return self._run(
            mode=mode, items=items, depth=depth, rate=self.options.pace,
            maintain_every=interval and max(interval // depth, 1),
        )

    def with_memory(self, memory_mib: int, length: int) -> Outcome:
        """In process and adaptive. A `length` above 0 replaces every value's own."""
        report.progress(f"{self.trace.name}: -m {memory_mib}")
        return self._one_at_a_time(memory=memory_mib, **({"sizes": length} if length else {}))

    def with_workers(self, memory_mib: int, sizes: str, writers: str, arenas: int = 0) -> Outcome:
        """The same with WORKERS workers, which share the requests as `writers` says."""
        report.progress(f"{self.trace.name}: {sizes}, {writers} writers")
        return self._one_at_a_time(
            memory=memory_mib, sizes=sizes, workers=WORKERS, writers=writers, arenas=arenas
        )

    def over_wire(self, name: str, memory_mib: int) -> Outcome:
        """`name` is memcached, or one of Hearth's modes. All its threads share one core."""
        report.progress(f"{self.trace.name}: {name}, -m {memory_mib}")
        flags = ["-o", f"lru_mode={name}"] if name in MODES else []
        setup = servers.Setup(memory_mib, flags=flags)
        with servers.running(self.options, "hearth" if flags else name, setup) as server:
            pace = {"rate": self.trace.rate} if self.trace.rate else {}
            outcome = self._run(port=server.port, depth=WIRE_DEPTH, **pace)
            return dataclasses.replace(outcome, items=server.stat("curr_items"))


@contextmanager
def player(options: argparse.Namespace, trace: Trace) -> Iterator[Player]:
    with tempfile.NamedTemporaryFile(prefix="hearth-trace-") as packed:
        trace.packed.tofile(packed)
        packed.flush()
        yield Player(options, trace, packed.name)
