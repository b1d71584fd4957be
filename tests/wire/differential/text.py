"""Random requests in the classic text protocol."""

from differential.dialect import CAS, Request
from differential.samples import OVERLONG_KEY, Samples

NONSENSE = [b"", b" ", b"x", b"bogus", b"bogus a b c", b"GET a", b"gett a", b"\xff\xfe a", b"get",
            b"gets", b"gat 10", b"gats", b"incr a", b"decr", b"touch a", b"delete", b"set a 0 0",
            b"append", b"cas a 0 0", b"verbosity", b"stats bogus", b"slabs", b"lru",
            b"lru_crawler", b"cache_memlimit", b"shutdown"]
# For a store that may be refused: memcached then reads it as one unknown command.
PLAIN_VALUE = b"value"


def draw(samples: Samples) -> Request:
    kinds = {store: 30, retrieve: 30, count: 12, touch: 6, delete: 6, other: 2, nonsense: 3}
    return samples.choices(list(kinds), list(kinds.values()))[0](samples)


def line(samples: Samples, *words: bytes) -> bytes:
    """Joins the words with the spacing and the line ends that clients really send."""
    return (samples.mostly(b"", b" ") + samples.mostly(b" ", b"  ").join(words)
            + samples.mostly(b"\r\n", b"\n", b" \r\n"))


def key(samples: Samples) -> bytes:
    return samples.mostly(samples.key(), OVERLONG_KEY)


def ttl(samples: Samples) -> bytes:
    """A malformed TTL never reads as a short one, which would race with the clocks."""
    return samples.mostly(b"%d" % samples.ttl(), b"-1", b"-5000", b"4294967295", b"+1000", b"x",
                          b"1x")


def ending(samples: Samples) -> list[bytes]:
    usual = [b"noreply"] if samples.chance(0.2) else []
    return samples.mostly(usual, [b"extra"], [b"extra", b"noreply"], [b"noreply", b"extra"])


def block(samples: Samples, value: bytes) -> bytes:
    if value == PLAIN_VALUE:
        return value + b"\r\n"
    return value + samples.mostly(b"\r\n", b"..overrun\r\n", b"\n.overrun\r\n")


def store(samples: Samples) -> Request:
    command = samples.choice([b"set", b"set", b"set", b"add", b"replace", b"append", b"prepend",
                              b"cas", b"cas"])
    name = samples.key()
    value = samples.value(name)
    words = [command, name, b"%d" % samples.client_flags(), b"%d" % samples.ttl()]
    length, cas = b"%d" % len(value), CAS
    if samples.chance(0.2):
        value = PLAIN_VALUE
        words = [command, key(samples), samples.word(samples.client_flags()), ttl(samples)]
        length, cas = samples.mostly(b"5", b"x", b"-1", b"+5", b"05"), samples.mostly(CAS, b"x")
        tail = ending(samples)
    else:
        tail = [b"noreply"] if samples.chance(0.2) else []
    words += [length, cas] if command == b"cas" else [length]
    return Request(line(samples, *words, *tail) + block(samples, value), words[1])


def retrieve(samples: Samples) -> Request:
    words = samples.choice([[b"get"], [b"get"], [b"gets"], [b"gets"], [b"gat", ttl(samples)],
                            [b"gats", ttl(samples)]])
    if samples.chance(0.7):
        name = key(samples)
        return Request(line(samples, *words, name), name)
    return Request(line(samples, *words, *(samples.key() for _ in range(samples.randint(2, 40)))))


def count(samples: Samples) -> Request:
    command = samples.choice([b"incr", b"decr"])
    name = samples.mostly(samples.counter_key(), OVERLONG_KEY)
    delta = samples.word(samples.number())
    return Request(line(samples, command, name, delta, *ending(samples)), name)


def touch(samples: Samples) -> Request:
    name = key(samples)
    return Request(line(samples, b"touch", name, ttl(samples), *ending(samples)), name)


def delete(samples: Samples) -> Request:
    name = key(samples)
    delay = [samples.choice([b"0", b"10"])] if samples.chance(0.3) else []
    return Request(line(samples, b"delete", name, *delay, *ending(samples)), name)


def other(samples: Samples) -> Request:
    words = samples.choice([[b"version"], [b"verbosity", b"0"], [b"verbosity", b"x"], [b"quit"],
                            [b"flush_all"], [b"flush_all", b"0"], [b"flush_all", b"x"]])
    return Request(line(samples, *words, *ending(samples)))


def nonsense(samples: Samples) -> Request:
    return Request(samples.choice(NONSENSE) + b"\r\n")
