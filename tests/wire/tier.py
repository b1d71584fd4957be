"""Values that can be checked, and ways to get them onto flash and back."""

import random
import zlib
from collections.abc import Iterable, Sequence

from harness import Client, poll

MIB = 1 << 20
NOISE = random.Random(0).randbytes(4 * MIB)


def value_of(key: bytes, size: int, version: int = 0) -> bytes:
    start = zlib.crc32(b"%b %d" % (key, version)) % (len(NOISE) - size)
    return NOISE[start:start + size]


def keys(count: int, prefix: bytes = b"k") -> list[bytes]:
    return [b"%b:%0*d" % (prefix, 19 - len(prefix), number) for number in range(count)]


def sets(names: Iterable[bytes], size: int, version: int = 0) -> bytes:
    return b"".join(b"set %b 0 0 %d noreply\r\n%b\r\n" % (key, size, value_of(key, size, version))
                    for key in names)


def fill(client: Client, names: Sequence[bytes], size: int, version: int = 0) -> None:
    step = max(1, MIB // size)
    for start in range(0, len(names), step):
        client.send(sets(names[start:start + step], size, version))
    client.expect("mn\r\n", "MN\r\n")


def read_values(client: Client, size: int, version: int = 0) -> list[bytes]:
    """Checks the reply to a get, and returns its keys."""
    found = []
    while (line := client.read_line()) != b"END\r\n":
        key = line.split()[1]
        assert line == b"VALUE %b 0 %d\r\n" % (key, size)
        is_right = client.read(size + 2) == value_of(key, size, version) + b"\r\n"
        assert is_right, f"{key!r} has the wrong value"
        found.append(key)
    return found


def present(client: Client, names: Sequence[bytes], size: int, version: int = 0) -> list[bytes]:
    found = []
    for start in range(0, len(names), 200):
        client.send(b"get %b\r\n" % b" ".join(names[start:start + 200]))
        found += read_values(client, size, version)
    return found


def await_items(client: Client, count: int) -> None:
    """While items become stubs, a report may count some twice or not at all."""
    poll(lambda: bool(client.stats()["curr_items"] == count))


def drain(client: Client) -> None:
    """Moves every item to flash. They must all be large enough."""
    def is_drained() -> bool:
        stats = client.stats()
        if stats["extstore_objects_used"] != stats["curr_items"]:
            return False
        # A value counts as on flash once it is written, a moment before its item becomes a stub.
        dump = client.ask("lru_crawler metadump all\r\n", "END\r\n")
        return dump.count(b" ext_page=") == dump.count(b"\nkey=")
    client.expect("extstore item_age 0\r\n", "OK\r\n")
    poll(is_drained)
    client.expect("extstore item_age 4294967295\r\n", "OK\r\n")


def rss_bound(megabytes: int) -> float:
    return (1.05 * megabytes + 16) * MIB
