/* Parsing --http's address, and listening on it. */
#include "server/http/socket.h"

#include <errno.h>
#include <netdb.h>
#include <unistd.h>

#include "base/log.h"
#include "server/util/host_port.h"

#define BACKLOG 64

bool http_socket_resolve(const char *text, union address *address, struct failure *failure)
{
    struct host_port parts;
    if (!host_port_parse(text, &parts))
        return misused(
            failure,
            "--http %s: expected an address and a port, as in 127.0.0.1:9150 or [::1]:9150",
            log_escape(slice_of(text)).text);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    int error = getaddrinfo(parts.host, parts.port, &hints, &found);
    if (error != 0)
        return misused(failure, "--http %s: %s", log_escape(slice_of(text)).text,
                       gai_strerror(error));
    memcpy(address, found->ai_addr, MIN(found->ai_addrlen, sizeof *address));
    freeaddrinfo(found);
    return true;
}

static bool take_address(int descriptor, const union address *address, bool dry_run)
{
    if (setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0)
        return false;
    bool is_bound = bind(descriptor, &address->any, address_length(address)) == 0;
    return dry_run ? is_bound || errno == EADDRINUSE : is_bound && listen(descriptor, BACKLOG) == 0;
}

int http_socket_open(const union address *address, bool dry_run, struct failure *failure)
{
    int descriptor = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor >= 0 && take_address(descriptor, address, dry_run))
        return descriptor;
    failure_set(failure, EX_OSERR, "--http: cannot listen on %s: %m",
                http_socket_name(address).text);
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

struct address_text http_socket_name(const union address *address)
{
    struct address_text name = address_name(address, NET_TCP);
    const char *bare = strchr(name.text, ':') + 1;
    memmove(name.text, bare, strlen(bare) + 1);
    return name;
}
