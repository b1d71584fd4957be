"""A trace in memory, packed as hearth-replay reads it."""

from array import array
from dataclasses import dataclass, field

DEFAULT_SIZE = 100
SIZE_MAX = 16 << 20
FIELDS = 4  # of `struct request` in tools/replay/trace.h


@dataclass
class Trace:
    name: str
    sized: bool = False
    rate: int = 0  # requests a second, if it has TTLs and so must keep to a pace
    numbers: dict[object, int] = field(default_factory=dict)
    packed: "array[int]" = field(default_factory=lambda: array("I"))

    def add(self, key: object, size: int = DEFAULT_SIZE, ttl: int = 0, write: bool = False) -> None:
        self.packed.extend((self.numbers.setdefault(key, len(self.numbers)), size, ttl, write))

    @property
    def keys(self) -> int:
        return len(self.numbers)

    @property
    def requests(self) -> int:
        return len(self.packed) // FIELDS
