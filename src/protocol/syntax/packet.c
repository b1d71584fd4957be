/* The text that goes with each status of the binary protocol. */
#include "protocol/syntax/packet.h"

struct slice packet_status_text(enum packet_status status)
{
    switch (status) {
    case STATUS_NOT_FOUND:
        return SLICE("Not found");
    case STATUS_EXISTS:
        return SLICE("Data exists for key.");
    case STATUS_TOO_LARGE:
        return SLICE("Too large.");
    case STATUS_INVALID:
        return SLICE("Invalid arguments");
    case STATUS_NOT_STORED:
        return SLICE("Not stored.");
    case STATUS_NOT_NUMERIC:
        return SLICE("Non-numeric server-side value for incr or decr");
    case STATUS_DENIED:
        return SLICE("Auth failure.");
    case STATUS_UNKNOWN:
        return SLICE("Unknown command");
    case STATUS_NO_MEMORY:
        return SLICE("Out of memory");
    case STATUS_OK:
    case STATUS_CONTINUE:
        break;
    }
    return SLICE("");
}
