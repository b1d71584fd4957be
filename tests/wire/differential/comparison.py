"""Puts requests to two servers, and fails at the first reply or counter that differs."""

import collections
import itertools
from collections.abc import Callable, Sequence

from differential import differences
from differential.dialect import Dialect, Request
from differential.samples import Samples
from harness import Client, Server

COUNTERS = ["cmd_get", "cmd_set", "cmd_flush", "cmd_touch", "cmd_meta", "get_hits", "get_misses",
            "delete_hits", "delete_misses", "incr_hits", "incr_misses", "decr_hits", "decr_misses",
            "cas_hits", "cas_misses", "cas_badval", "touch_hits", "touch_misses",
            "store_too_large", "store_no_memory"]
UNISSUED_CAS = 2**63


class Mismatch(AssertionError):
    pass


class Side:
    """One of the servers. Its CAS numbers go by names: 1 for the first one seen, and so on."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self.cas_numbers = [0]
        self.closed = False  # whether the last send ended with the server hanging up
        self._clients: dict[Dialect, Client] = {}
        self._observer = server.connect()
        self._stats = self._observer.stats()

    def send(self, dialect: Dialect, data: bytes, cuts: Sequence[int] = ()) -> bytes:
        """Sends `data` in the parts that `cuts` makes. Returns every reply."""
        if dialect not in self._clients:
            self._clients[dialect] = self.server.connect()
        client = self._clients[dialect]
        data += dialect.last_request
        try:
            for start, end in itertools.pairwise([0, *cuts, len(data)]):
                client.send(data[start:end])
            reply = client.read_until(dialect.last_reply).removesuffix(dialect.last_reply)
            self.closed = False
        except ConnectionError:
            with self._clients.pop(dialect):
                reply = client.read_to_close()
            self.closed = True
        return reply

    def counted(self) -> dict[str, int]:
        """How much each counter has risen since the last call."""
        before, self._stats = self._stats, self._observer.stats()
        return {name: self._stats[name] - before[name] for name in COUNTERS}

    def name_cas(self, number: int) -> int:
        if number not in self.cas_numbers:
            self.cas_numbers.append(number)
        return self.cas_numbers.index(number)


class Comparison:
    """The subject takes requests pipelined, and cut anywhere. The oracle takes them one by one,
    because within a pipeline memcached 1.6.18 can lose replies."""

    def __init__(self, subject: Server, oracle: Server, samples: Samples) -> None:
        self.subject, self.oracle, self.samples = Side(subject), Side(oracle), samples
        self._cas_names: dict[bytes | None, list[int]] = collections.defaultdict(list)
        self._history: list[tuple[Dialect, Request, bytes]] = []

    def compare(self, dialect: Dialect, draw: Callable[[Samples], Request], length: int) -> None:
        """Compares the replies to a pipeline of `length` requests, and then the counters."""
        pipeline: list[bytes] = []
        expected: list[tuple[Request, bytes]] = []
        while len(expected) < length and not (expected and self.oracle.closed):
            request = draw(self.samples)
            if not differences.is_avoided(request.data):
                oracle_cas, subject_cas = self._choose_cas(request.key)
                pipeline.append(dialect.with_cas(request.data, subject_cas))
                expected.append((request, self._ask_oracle(dialect, request, oracle_cas)))

        replies = self._ask_subject(dialect, pipeline)
        for request, reply in expected:
            self._history.append((dialect, request, reply))
            if not replies.startswith(reply):
                self._fail(f"the reply began {dialect.describe(replies)[:400]}", request.key)
            replies = replies[len(reply):]
        if replies:
            self._fail(f"there was a further reply: {dialect.describe(replies)[:400]}")
        if self.subject.closed != self.oracle.closed:
            self._fail(f"the connection was {'closed' if self.subject.closed else 'left open'}")
        self._compare_counters([request for request, _ in expected])

    def _compare_counters(self, requests: list[Request]) -> None:
        excused = {name for request in requests for name in differences.counters(request.data)}
        ours, theirs = self.subject.counted(), self.oracle.counted()
        for name in COUNTERS:
            if ours[name] != theirs[name] and name not in excused:
                self._fail(f"{name} rose by {ours[name]}, not {theirs[name]}")

    def _choose_cas(self, key: bytes | None) -> tuple[int, int]:
        """Mostly the latest CAS that both servers gave for this key, or else an older one."""
        names = [name for name in self._cas_names[key] if name < len(self.subject.cas_numbers)]
        if not names or self.samples.chance(0.1):
            return self.samples.choice([(0, 0), (UNISSUED_CAS, UNISSUED_CAS)])
        name = names[-1] if self.samples.chance(0.8) else self.samples.choice(names)
        return self.oracle.cas_numbers[name], self.subject.cas_numbers[name]

    def _ask_oracle(self, dialect: Dialect, request: Request, cas: int) -> bytes:
        known = len(self.oracle.cas_numbers)
        data = dialect.with_cas(differences.for_memcached(request.data), cas)
        reply = differences.expected_reply(request.data, self.oracle.send(dialect, data))
        reply = dialect.comparable(reply, self.oracle.name_cas)
        self._cas_names[request.key] += range(known, len(self.oracle.cas_numbers))
        return reply

    def _ask_subject(self, dialect: Dialect, pipeline: list[bytes]) -> bytes:
        # A request that ends the connection goes alone: a reset would discard earlier replies.
        parts = [pipeline[:-1], pipeline[-1:]] if self.oracle.closed else [pipeline]
        replies = b""
        for data in map(b"".join, parts):
            cuts = [self.samples.randint(0, len(data)) for _ in range(self.samples.randrange(3))]
            replies += self.subject.send(dialect, data, sorted(cuts))
        return dialect.comparable(replies, self.subject.name_cas)

    def _fail(self, what: str, key: bytes | None = None) -> None:
        """Tells what led up to a mismatch: the latest requests, or those that concern `key`."""
        story = [f"{dialect.describe(request.data)} -> {dialect.describe(reply)}"
                 for dialect, request, reply in self._history[-500:]
                 if key is None or request.key in (key, None)]
        raise Mismatch("\n".join(["expected", *story[-40:], f"but {what}"]))
