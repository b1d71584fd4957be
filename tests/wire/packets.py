"""Requests and responses of the binary protocol."""

import struct

from harness import Client

HEADER = struct.Struct(">BBHBBHIIQ")
GET, SET, QUIT, NOOP, GETKQ, STAT = 0x00, 0x01, 0x07, 0x0a, 0x0d, 0x10


def request(opcode: int, key: bytes = b"", extras: bytes = b"", value: bytes = b"") -> bytes:
    body = extras + key + value
    return HEADER.pack(0x80, opcode, len(key), len(extras), 0, 0, len(body), 0, 0) + body


def response(client: Client) -> tuple[int, int, bytes, bytes]:
    """Returns the opcode, the status, the key and the value."""
    _, opcode, key_length, extras_length, _, status, length, _, _ = HEADER.unpack(client.read(24))
    body = client.read(length)[extras_length:]
    return opcode, status, body[:key_length], body[key_length:]
