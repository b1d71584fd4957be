/* Parsing --http's address, and listening on it. */
#include "server/http/socket.h"

#include <netdb.h>
#include <unistd.h>

#include "base/log.h"
#include "net/address.h"
#include "server/util/words.h"

#define BACKLOG 64

/* Returns the port's text, or NULL. */
static const char *split_address(const char *address, char host[NI_MAXHOST])
{
    const char *colon = strrchr(address, ':');
    int64_t port;
    if (!colon || !word_to_integer(slice_of(colon + 1), 1, UINT16_MAX, &port))
        return NULL;
    struct slice name = {address, (size_t)(colon - address)};
    if (slice_starts_with(name, SLICE("[")) && colon[-1] == ']')
        name = (struct slice){name.data + 1, name.length - 2};
    else if (memchr(name.data, ':', name.length))
        return NULL;
    if (name.length == 0 || name.length >= NI_MAXHOST)
        return NULL;
    *copy_bytes(host, name) = '\0';
    return colon + 1;
}

int http_socket_open(const char *address, struct failure *failure)
{
    char host[NI_MAXHOST];
    const char *port = split_address(address, host);
    if (!port) {
        failure_set(failure, EX_USAGE,
                    "--http %s: expected an address and a port, as in 127.0.0.1:9150 or [::1]:9150",
                    log_escape(slice_of(address)).text);
        return -1;
    }
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    int error = getaddrinfo(host, port, &hints, &found);
    if (error != 0) {
        failure_set(failure, EX_USAGE, "--http %s: %s", log_escape(slice_of(address)).text,
                    gai_strerror(error));
        return -1;
    }

    int descriptor = socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0 ||
        setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(descriptor, found->ai_addr, found->ai_addrlen) != 0 ||
        listen(descriptor, BACKLOG) != 0) {
        failure_set(failure, EX_OSERR, "--http: cannot listen on %s: %m", address);
        if (descriptor >= 0)
            close(descriptor);
        descriptor = -1;
    }
    freeaddrinfo(found);
    return descriptor;
}

bool http_socket_is_exposed(int descriptor)
{
    union address address = {0};
    socklen_t length = sizeof address;
    return getsockname(descriptor, &address.any, &length) != 0 || !address_is_loopback(&address);
}
