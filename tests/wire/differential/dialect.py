"""The two framings: lines, for the text and meta protocols, and binary packets."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from differential.samples import TTL_STEP

CAS = b"<cas>"  # in a request, stands for a number that each server gave out itself
CAS_FIELD = int.from_bytes(CAS, "big")

CasNamer = Callable[[int], int]


@dataclass(frozen=True)
class Request:
    data: bytes
    key: bytes | None = None  # the item that any CAS in the request or its reply belongs to


class Dialect(Protocol):
    last_request: bytes  # follows the requests, so that silence can be told from slowness
    last_reply: bytes

    def with_cas(self, data: bytes, cas: int) -> bytes:
        """Puts a number in the place of CAS."""

    def comparable(self, reply: bytes, name_cas: CasNamer) -> bytes:
        """Rewrites what two correct servers may say differently: CAS numbers and times."""

    def describe(self, data: bytes) -> str:
        """Requests or replies, shortened for a failure message."""


def shortened(data: bytes) -> str:
    return repr(re.sub(rb"k{250}", b"<250 k>", data[:4000])[:160])


class Lines:
    last_request = b"mn\r\n"
    last_reply = b"MN\r\n"

    def with_cas(self, data: bytes, cas: int) -> bytes:
        return data.replace(CAS, b"%d" % cas, 1)

    def comparable(self, reply: bytes, name_cas: CasNamer) -> bytes:
        def field(match: re.Match[bytes]) -> bytes:
            name, number = match[1], int(match[2])
            if name in (b" c", b" cas="):
                return b"%b%d" % (name, name_cas(number))
            return b"%b%d" % (name, number if number == -1 else round(number / TTL_STEP) * TTL_STEP)

        def line(match: re.Match[bytes]) -> bytes:
            if match[1]:
                return b"%b%d" % (match[1], name_cas(int(match[2])))
            fields = re.sub(rb" cls=\d+ size=\d+", b" cls size", match[0])
            return re.sub(rb"( [clt]| cas=| exp=| la=)(-?\d+)\b", field, fields)

        return re.sub(rb"(?m)^(VALUE \S+ \d+ \d+ )(\d+)|^(?:VA|HD|NS|EX|NF|EN|ME) .*", line, reply)

    def describe(self, data: bytes) -> str:
        return shortened(data)


class Packet(NamedTuple):
    magic: int
    opcode: int
    status: int = 0
    opaque: int = 0
    cas: int = 0
    extras: bytes = b""
    key: bytes = b""
    value: bytes = b""
    data_type: int = 0

    def __bytes__(self) -> bytes:
        body = self.extras + self.key + self.value
        return HEADER.pack(self.magic, self.opcode, len(self.key), len(self.extras), self.data_type,
                           self.status, len(body), self.opaque, self.cas) + body


HEADER = struct.Struct(">BBHBBHIIQ")
REQUEST, RESPONSE = 0x80, 0x81
NOOP = 0x0a


def packets_in(data: bytes) -> list[Packet]:
    packets = []
    while data:
        magic, opcode, key_length, extras_length, data_type, status, length, opaque, cas = (
            HEADER.unpack_from(data))
        body, data = data[HEADER.size:HEADER.size + length], data[HEADER.size + length:]
        value_at = extras_length + key_length
        packets.append(Packet(magic, opcode, status, opaque, cas, body[:extras_length],
                              body[extras_length:value_at], body[value_at:], data_type))
    return packets


class Packets:
    last_request = bytes(Packet(REQUEST, NOOP, opaque=0xffffffff))
    last_reply = bytes(Packet(RESPONSE, NOOP, opaque=0xffffffff))

    def with_cas(self, data: bytes, cas: int) -> bytes:
        return data.replace(CAS_FIELD.to_bytes(8, "big"), cas.to_bytes(8, "big"), 1)

    def comparable(self, reply: bytes, name_cas: CasNamer) -> bytes:
        return b"".join(bytes(packet._replace(cas=name_cas(packet.cas)))
                        for packet in packets_in(reply))

    def describe(self, data: bytes) -> str:
        return ", ".join(
            f"[opcode={packet.opcode:#x} status={packet.status:#x} cas={packet.cas} "
            f"extras={packet.extras.hex()} {shortened(packet.key)} {shortened(packet.value[:40])}]"
            for packet in packets_in(data)) or "nothing"


LINES: Dialect = Lines()
PACKETS: Dialect = Packets()
