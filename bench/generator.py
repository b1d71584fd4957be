"""Running hearth-load, the load generator."""

import dataclasses
import json
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bench import machine
from bench.errors import BenchError
from bench.servers import Server


@dataclass(frozen=True)
class Stream:
    """One kind of traffic. Each field is the flag of that name: see `hearth-load --help`."""

    protocol: str = "text"
    connections: int = 16
    depth: int = 1
    multiget: int = 1
    set_percent: int = 0
    keys: int = 1_000_000
    first_key: int = 0
    zipf: float = 0
    value_sizes: int | str = 100
    ttl: int = 0
    ttl_max: int = 0
    set_misses: bool = False
    rate: float = 0
    requests: int = 0
    fill: bool = False

    def filler(self) -> "Stream":
        """A stream that stores each of this one's keys."""
        return Stream(
            connections=2, depth=64, keys=self.keys, first_key=self.first_key,
            value_sizes=self.value_sizes, ttl=self.ttl, ttl_max=self.ttl_max, fill=True,
        )


@dataclass(frozen=True)
class Result:
    """What one stream saw. The last three fields, in seconds, belong to the whole run."""

    requests: int
    hits: int
    misses: int
    stored: int
    refused: int
    p50_us: float
    p99_us: float
    p999_us: float
    max_us: float
    seconds: float
    generator_cpu: float
    server_cpu: float

    @property
    def keys(self) -> int:
        """Keys served. A refused set was not."""
        return self.hits + self.misses + self.stored

    @property
    def hit_ratio(self) -> float:
        return self.hits / (self.hits + self.misses)

    @property
    def keys_per_second(self) -> float:
        return self.keys / self.seconds

    @property
    def keys_per_cpu_second(self) -> float:
        return self.keys / self.server_cpu


def _flags(values: dict[str, object]) -> list[str]:
    words = []
    for name, value in values.items():
        flag = "--" + name.replace("_", "-")
        if value:
            words += [flag] if value is True else [flag, str(value)]
    return words


@dataclass(frozen=True)
class Generator:
    build: Path
    pinned: bool = True
    tls: bool = False

    def command(self, streams: Sequence[Stream], **run_flags: object) -> list[str]:
        words = [machine.tool(self.build, "load"), *_flags({**run_flags, "tls": self.tls})]
        for index, stream in enumerate(streams):
            words += ["--and"] * (index > 0) + _flags(dataclasses.asdict(stream))
        return machine.pinned(words, machine.GENERATOR_CORE if self.pinned else None)

    def run(
        self, server: Server, *streams: Stream, seconds: float = 0, warm_up: float = 0,
        seed: int = 0,
    ) -> list[Result]:
        """Runs the streams side by side, and returns a result for each."""
        words = self.command(
            streams, port=server.port, server_pid=server.process.pid, seconds=seconds,
            warm_up=warm_up, seed=seed,
        )
        finished = subprocess.run(words, capture_output=True, text=True)
        if finished.returncode != 0:
            raise BenchError(f"against {server.name}, {finished.stderr.strip() or 'load failed'}")
        return [Result(**json.loads(line)) for line in finished.stdout.splitlines()]

    def fill(self, server: Server, stream: Stream) -> Result:
        """Stores each of the stream's keys once."""
        [result] = self.run(server, stream.filler())
        return result
