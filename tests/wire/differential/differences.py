"""Where Hearth departs from memcached 1.6.18, and why. docs/compatibility.md says the same."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Difference:
    why: str
    request: bytes  # a pattern for the start of the requests concerned
    reply: tuple[bytes, bytes] | None = None  # a pattern in memcached's reply, and its replacement
    ask_instead: bytes | None = None  # replaces `request` in what memcached is sent
    counters: tuple[str, ...] = ()  # those that count the request differently
    avoid: bool = False  # memcached is no guide here, so the request is not sent


BAD_FORMAT = b"CLIENT_ERROR bad command line format\r\n"
TOO_FEW_WORDS = (rb" *(\S?|gets?|gats?( \S+)?|(incr|decr|touch)( \S+)?|delete|m[gsdae]|verbosity"
                 rb"|cache_memlimit|(set|append)( \S+){,3}|cas( \S+){,3})\r\n\Z")
STORE_OF_FIVE_BYTES = rb" *(ms +\S+|\w+( +\S+){3}) +[+0]?5\s"

DIFFERENCES = [
    # Hearth follows memcached 1.6.45.
    Difference("the version", rb" *version|\x80\x0b", reply=(rb"1\.6\.\d\d", b"1.6.45")),
    Difference("too few words are malformed, not unknown", TOO_FEW_WORDS,
               reply=(rb"(?s).+", BAD_FORMAT)),
    Difference("delete ignores any number", rb"( *delete +\S+ +)10\b", ask_instead=rb"\g<1>0"),
    Difference("a refused store's value is skipped, not run",
               STORE_OF_FIVE_BYTES + rb"(.*\n)?value\r",
               reply=(rb"\A(.*\n)?ERROR\r\n\Z", rb"\1")),
    Difference("noreply silences a store with extra words",
               STORE_OF_FIVE_BYTES + rb".*extra +noreply", reply=(rb"(?s).+", b"")),
    Difference("a quiet ma is silent when it creates the item too", rb" *ma .* q\s",
               reply=(rb"(?s)\A(HD|VA) ?.*", b"")),
    Difference("me gives the time left as a positive number", rb" *me ",
               reply=(rb" exp=-(?!1 )", b" exp=")),
    Difference("shutdown is refused in other words", rb"shutdown",
               reply=(rb"ERROR", b"SERVER_ERROR")),

    # Hearth does what the specification means.
    Difference("an item that has just expired has no time left, not 136 years", rb" *m[ga] ",
               reply=(rb" t42949\d{5}", b" t0")),
    Difference("mg returns a key in base64 if it would break the line", rb" *mg ",
               reply=(rb" k\x00 \xff\r\n", b" kACD/DQo= b")),
    Difference("so does me", rb" *me ",
               reply=(rb"\x00 \xff\r\n", b"ACD/DQo=")),
    Difference("ma sets the TTL even when the number gets longer", rb" *ma (?!.* M[D-]).* T",
               avoid=True),
    Difference("a request with an overlong opaque is refused before it acts, not after",
               rb" *m[gda] .* Oo{40}", avoid=True),
    Difference("a binary value that is too large is counted", rb"(?s)\x80.{7}\x00\x10",
               counters=("store_too_large",)),
    Difference("a binary touch with a value is refused",
               rb"(?s)\x80[\x1c-\x1e\x23\x24].*value\Z", avoid=True),
    Difference("the body of an unknown binary command is skipped once, not twice",
               rb"(?s)\x80[\x1b\x30\x7f\xff](?!\x00{3})", avoid=True),
]


def concerning(request: bytes) -> list[Difference]:
    return [each for each in DIFFERENCES if re.match(each.request, request)]


def is_avoided(request: bytes) -> bool:
    return any(each.avoid for each in concerning(request))


def counters(request: bytes) -> list[str]:
    return [name for each in concerning(request) for name in each.counters]


def for_memcached(request: bytes) -> bytes:
    for each in concerning(request):
        if each.ask_instead is not None:
            request = re.sub(each.request, each.ask_instead, request, count=1)
    return request


def expected_reply(request: bytes, reply: bytes) -> bytes:
    for each in concerning(request):
        if each.reply:
            reply = re.sub(*each.reply, reply, count=1)
    return reply
