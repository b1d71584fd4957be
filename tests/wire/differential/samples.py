"""What requests are made of. There are few keys, so that requests keep meeting the same items."""

import random
import time
from typing import TypeVar

T = TypeVar("T")

KEYS = [b"a", b"key", b"user:42", b"noreply", "clé.ключ".encode(), b"k" * 250]
BINARY_KEY = b"\x00 \xff\r\n"
LARGE_KEY = b"large"  # the only one whose value may be in pieces; it is never a counter
OVERLONG_KEY = b"k" * 251

# From 2**63 up, memcached's incr looks for a minus sign beyond the value, and may find a stale one.
NUMBERS = [0, 1, 2, 9, 10, 99, 1000, 2**32 - 1, 2**32, 2**53]
CLIENT_FLAGS = [0, 0, 1, 65536, 2**31, 2**32 - 1]
NOT_QUITE_NUMBERS = [b"x", b"-", b"-1", b"+1", b"007", b"1x", b"1.5", b"0x10", b"9" * 25]

# Lifetimes are multiples of this many seconds, and are compared to the nearest one.
TTL_STEP = 1000
THIRTY_DAYS = 30 * 24 * 3600


class Samples(random.Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def mostly(self, usual: T, *unusual: T) -> T:
        return self.choice(unusual) if self.chance(0.03) else usual

    def key(self) -> bytes:
        return self.choice([*KEYS, LARGE_KEY])

    def counter_key(self) -> bytes:
        return self.choice(KEYS)

    def number(self) -> int:
        return self.choice(NUMBERS)

    def client_flags(self) -> int:
        return self.choice(CLIENT_FLAGS)

    def ttl(self) -> int:
        """Never, far off, or already past: no item may expire on one server before the other."""
        unix_time = int(time.time()) + 20 * TTL_STEP
        return self.choice([0, 0, 0, TTL_STEP, TTL_STEP, 5 * TTL_STEP, THIRTY_DAYS, unix_time,
                            THIRTY_DAYS + 1])

    def value(self, key: bytes) -> bytes:
        """None is all white space, which makes memcached's incr read past its end."""
        if key == LARGE_KEY and self.chance(0.5):
            # About one piece, a few pieces, an upload, over half of the item limit, and over it.
            length = self.choice([3900, 3900, 12_000, 12_000, 70_000, 70_000, 600_000, 1_100_000])
            return self.randbytes(length + self.randrange(200))
        if self.chance(0.4):
            return b"%d" % self.number()
        if self.chance(0.2):
            return self.choice([b"", b"\0", b"END\r\n", b" 5", b"5 ", b"+1", b"007", b"9" * 25])
        return b"v" + self.randbytes(self.randrange(200)).replace(b"-", b"")

    def word(self, number: int) -> bytes:
        """A number as the text protocols write it, or now and then as they should not."""
        return self.mostly(b"%d" % number, *NOT_QUITE_NUMBERS)
