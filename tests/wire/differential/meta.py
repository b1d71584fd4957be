"""Random requests in the meta protocol."""

import base64

from differential import text
from differential.dialect import CAS, Request
from differential.samples import BINARY_KEY, OVERLONG_KEY, TTL_STEP, Samples

# The flags of each command, each with its chance of being drawn.
FLAGS: dict[bytes, dict[str, float]] = {
    b"mg": dict(c=.5, f=.3, h=.3, k=.3, l=.1, O=.2, q=.2, s=.3, t=.4, u=.2, v=.6, N=.15, R=.15,
                T=.15),
    b"ms": dict(c=.4, C=.3, F=.4, I=.2, k=.2, O=.2, q=.2, T=.5, M=.5),
    b"md": dict(C=.3, I=.5, k=.2, O=.2, q=.2, T=.3),
    b"ma": dict(c=.3, C=.2, D=.5, J=.3, k=.1, M=.5, N=.4, O=.1, q=.2, t=.3, T=.2, v=.6),
    b"me": {},
}
MODES = {b"ms": b"EAPRS", b"ma": b"I+D-"}
STRAY_FLAGS = [b"Pproxy", b"Lpath/", b"!", b"Y", b"O" + b"o" * 40, b"Tx", b"Nx", b"Cx", b"Fx",
               b"Dx", b"Jx", b"Rx", b"Mx", b"MSS", b"T", b"q"]
NONSENSE = [b"mg", b"ms", b"md", b"ma", b"me", b"ms a", b"ms a x", b"ms a -1", b"mz a",
            b"mg !!!! b", b"md !!!! b", b"ma !!!! b", b"me !!!! b", b"mg a" + b" v" * 30]


def draw(samples: Samples) -> Request:
    if samples.chance(0.02):
        return Request(samples.choice(NONSENSE) + b"\r\n")

    command = samples.choices(list(FLAGS), [35, 35, 10, 17, 3])[0]
    usual_key = samples.counter_key() if command == b"ma" else samples.key()
    key = name = samples.mostly(usual_key, OVERLONG_KEY)
    flags = [flag.encode() + token(samples, command, flag)
             for flag, probability in FLAGS[command].items() if samples.chance(probability)]
    if samples.chance(0.15):
        key, name = BINARY_KEY, base64.b64encode(BINARY_KEY)
        flags.append(b"b")
    if samples.chance(0.05):
        flags.append(samples.choice(STRAY_FLAGS))
    samples.shuffle(flags)

    if command != b"ms":
        return Request(text.line(samples, command, name, *flags), key)
    value = text.PLAIN_VALUE if key == OVERLONG_KEY else samples.value(key)
    line = text.line(samples, command, name, b"%d" % len(value), *flags)
    return Request(line + text.block(samples, value), key)


def token(samples: Samples, command: bytes, flag: str) -> bytes:
    match flag:
        case "C":
            return CAS
        case "D" | "J":
            return b"%d" % samples.number()
        case "F":
            return b"%d" % samples.client_flags()
        case "M":
            return bytes([samples.choice(MODES[command])])
        case "N" | "T":
            return b"%d" % samples.mostly(samples.ttl(), -1)
        case "O":
            return b"%d" % samples.getrandbits(32)
        case "R":
            return b"%d" % samples.choice([TTL_STEP // 2, 3 * TTL_STEP])
    return b""
