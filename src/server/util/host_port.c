/* Splitting HOST:PORT. */
#include "server/util/host_port.h"

#include "server/util/words.h"

bool host_port_parse(const char *text, struct host_port *address)
{
    const char *colon = strrchr(text, ':');
    int64_t port;
    if (!colon || !word_to_integer(slice_of(colon + 1), 1, UINT16_MAX, &port))
        return false;
    struct slice name = {text, (size_t)(colon - text)};
    if (slice_starts_with(name, SLICE("[")) && colon[-1] == ']')
        name = (struct slice){name.data + 1, name.length - 2};
    else if (memchr(name.data, ':', name.length))
        return false;
    if (name.length == 0 || name.length >= NI_MAXHOST)
        return false;
    *copy_bytes(address->host, name) = '\0';
    address->port = colon + 1;
    return true;
}
