"""Random requests in the binary protocol."""

import struct

from differential.dialect import CAS_FIELD, NOOP, REQUEST, Packet, Request
from differential.samples import BINARY_KEY, OVERLONG_KEY, Samples

# Opcodes, the quiet forms included, grouped by the shape of their requests.
GET = (0x00, 0x09, 0x0c, 0x0d)
STORE = (0x01, 0x01, 0x01, 0x02, 0x03, 0x11, 0x12, 0x13)
JOIN = (0x0e, 0x0f, 0x19, 0x1a)
DELETE = (0x04, 0x14)
COUNT = (0x05, 0x06, 0x15, 0x16)
TOUCH = (0x1c, 0x1d, 0x1e, 0x23, 0x24)
FLUSH = (0x08, 0x18)
VERSION = 0x0b
BARE = (NOOP, VERSION, 0x07, 0x17)
UNSERVED = (0x1b, 0x20, 0x30, 0x7f, 0xff)

WEIGHTS = {GET: 25, STORE: 30, JOIN: 8, DELETE: 6, COUNT: 15, TOUCH: 10, FLUSH: 1, BARE: 2,
           UNSERVED: 1}
DO_NOT_CREATE = 0xffffffff


def draw(samples: Samples) -> Request:
    group = samples.choices(list(WEIGHTS), list(WEIGHTS.values()))[0]
    keyed = group not in (FLUSH, BARE, UNSERVED)
    key = samples.mostly(samples.counter_key() if group == COUNT else samples.key(), BINARY_KEY)
    packet = Packet(
        REQUEST, samples.choice(group), opaque=samples.getrandbits(31),
        cas=CAS_FIELD if keyed and samples.chance(0.25) else 0,
        extras=extras(samples, group),
        key=key if keyed else b"",
        value=samples.value(key) if group in (STORE, JOIN) else b"")
    if samples.chance(0.04):
        packet = damaged(samples, packet)
    return Request(bytes(packet), packet.key)


def extras(samples: Samples, group: tuple[int, ...]) -> bytes:
    if group == STORE:
        return struct.pack(">II", samples.client_flags(), samples.ttl())
    if group == COUNT:
        ttl = DO_NOT_CREATE if samples.chance(0.3) else samples.ttl()
        return struct.pack(">QQI", samples.number(), samples.number(), ttl)
    if group == TOUCH:
        return struct.pack(">I", samples.ttl())
    return samples.choice([b"", bytes(4)]) if group == FLUSH else b""


def damaged(samples: Samples, packet: Packet) -> Packet:
    """Keeps the value short, since a server that closes would cut a long one off in mid-send."""
    packet = packet._replace(value=packet.value[:100])
    return samples.choice([
        packet._replace(key=b""),
        packet._replace(key=b"key"),
        packet._replace(key=OVERLONG_KEY),
        packet._replace(extras=b""),
        packet._replace(extras=packet.extras + bytes(4)),
        packet._replace(value=b"value"),
        packet._replace(data_type=1, status=7),
    ])
